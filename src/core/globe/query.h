// PostGIS's predicates and `<->` between a row and a given geography.
#pragma once

#include "core/globe/target.h"
#include "core/metric.h"
#include "core/predicate.h"

namespace lss {

// Op::kOverlaps is `&&`, and Op::kDWithin takes metres. Any other needs the two to meet.
class GlobePredicate final : public Condition {
 public:
  // `other` is a whole geography.
  GlobePredicate(Op op, const Header& other, Surface surface, double distance = 0,
                 const Spheroid& spheroid = {});

  Match test(const Box& cell) const override;
  Box reach(const Layer& layer) const override;
  std::optional<Box> wrapped_reach(const Layer& layer) const override;
  Match test_row(const Header& row, bool whole, bool true_box) const override;
  bool admits_empty() const override { return !narrows_; }
  Box bounds() const override;

 private:
  Match test_boxes(const Box& row) const;

  Target target_;
  bool boxes_only_;
  bool narrows_ = false;
  bool is_empty_;
  double angle_ = 0;      // no row that is farther matches; this includes slack
  double haversine_ = 0;  // of `angle_`
  double beyond_ = 0;     // the same as a chord, without slack
  double within_ = -1;    // a point that is nearer than this chord matches
};

// PostGIS measures `<->` on the sphere.
class GlobeMetric final : public Metric {
 public:
  GlobeMetric(const Header& other, Surface surface, const Spheroid& spheroid)
      : target_(other, surface), radius_(spheroid.mean()) {}

  Point centre() const override;
  double lower(const Box& cell) const override;
  bool wraps() const override { return target_.is_cast(); }
  DistanceBounds of_row(const Header& row, bool whole) const override;

 private:
  Target target_;
  double radius_;
};

}  // namespace lss

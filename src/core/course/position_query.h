// Conditions and distances on lss.position_at(course, t), made from those on a point.
//
// A position lies in its course's box, and so in its row's cell. What rules out a cell for points
// therefore rules it out for positions. But no cell is sure to match: a course may have ended.
#pragma once

#include "core/globe/target.h"
#include "core/metric.h"
#include "core/predicate.h"

namespace lss {

struct PositionQuery {
  // Nothing if it differs from row to row. Only the boxes of courses are judged then.
  std::optional<double> m;
  // PostGIS raises for a row with another SRID than this, if there is one.
  std::optional<std::int32_t> srid;
  Surface surface = Surface::kPlane;

  bool accepts_srid(const Header& row) const {
    return !srid || srid_on(surface, row.srid) == *srid;
  }
};

class PositionCondition final : public Condition {
 public:
  PositionCondition(const Condition& on_point, const PositionQuery& query)
      : on_point_(&on_point), bounds_(on_point.bounds()), query_(query) {}

  Match test(const Box& cell) const override {
    return std::min(on_point_->test(cell), Match::kMaybe);
  }
  Box reach(const Layer& layer) const override { return on_point_->reach(layer); }
  std::optional<Box> wrapped_reach(const Layer& layer) const override {
    return on_point_->wrapped_reach(layer);
  }
  Match test_row(const Header& row, bool whole, bool true_box) const override;
  bool admits_empty() const override { return false; }

 private:
  const Condition* on_point_;
  Box bounds_;
  PositionQuery query_;
};

// The lower bound is infinite for a course that has ended, whose distance is NULL.
class PositionMetric final : public Metric {
 public:
  PositionMetric(const Metric& of_point, const PositionQuery& query)
      : of_point_(&of_point), query_(query) {}

  Point centre() const override { return of_point_->centre(); }
  double lower(const Box& cell) const override { return of_point_->lower(cell); }
  bool wraps() const override { return of_point_->wraps(); }
  DistanceBounds of_row(const Header& row, bool whole) const override;

 private:
  const Metric* of_point_;
  PositionQuery query_;
};

}  // namespace lss

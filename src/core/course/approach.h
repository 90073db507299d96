// How close two courses come, and ST_CPAWithin between a row and a given course.
#pragma once

#include "core/course/course.h"
#include "core/predicate.h"

namespace lss {

// The least distance between two objects at the same time; nothing if they have no time in common.
// Heights count only if `in_space`.
std::optional<double> closest_approach(const Course& a, const Course& b, bool in_space);

class ApproachCondition final : public Condition {
 public:
  // `other` is a whole geometry, and has to outlive this.
  ApproachCondition(const Header& other, double distance);

  Match test(const Box& cell) const override;
  Box reach(const Layer& layer) const override;
  Match test_row(const Header& row, bool whole, bool true_box) const override;
  bool admits_empty() const override { return !other_; }

 private:
  std::optional<Course> other_;  // nothing if any row may match, or raise
  Box box_;
  std::int32_t srid_;
  double distance_;
  double slack_ = 0;
};

}  // namespace lss

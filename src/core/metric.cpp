#include "core/metric.h"

#include "core/predicate.h"
#include "core/space.h"

namespace lss {
namespace {

constexpr double kRelativeError = 1e-10;
// PostGIS answers NULL for distances beyond float4's range.
constexpr double kLargestDistance = 1e38;

Point centre_of(const Box& box, int dims) {
  Point centre{};
  for (int a = 0; a < dims; ++a) centre[a] = box.bounded(a) ? box.centre(a) : 0;
  return centre;
}

// More than rounding to float4 can move a coordinate.
double float_step(double coordinate) {
  return std::abs(coordinate) * 0x1p-22 + std::numeric_limits<float>::min();
}

}  // namespace

StraightMetric::StraightMetric(const Header& other, int dims) : dims_(dims), srid_(other.srid) {
  if (!box_is_true(other)) return;
  const std::optional<Box> box = dims == 3 ? space_box(other) : other.box;
  if (!box) return;
  is_point_ = other.type == ShapeType::kPoint && (dims == 2 || !other.has_m);
  box_ = (is_point_ ? vertex_box(other).value_or(*box) : *box).projected(dims);
  slack_ = rounding_slack(box_, 0);
}

Point StraightMetric::centre() const { return centre_of(box_, dims_); }

double StraightMetric::lower(const Box& cell) const {
  return std::clamp(cell.distance(box_) * (1 - kRelativeError) - slack_, 0.0, kLargestDistance);
}

DistanceBounds StraightMetric::of_row(const Header& row, bool whole) const {
  if (row.srid != srid_) return {};
  if (dims_ == 3 && may_leave_box(row)) {
    const std::optional<Box> box = whole ? space_box(row) : std::nullopt;
    return {box ? lower(*box) : 0};
  }
  const std::optional<Box> point =
      is_point_ && whole && row.type == ShapeType::kPoint ? vertex_box(row) : std::nullopt;
  if (!point) return {lower(row.box)};
  const double distance = point->distance(box_);
  if (distance >= kLargestDistance) return {lower(*point)};
  return {std::max(0.0, distance * (1 - kRelativeError) - slack_),
          distance * (1 + kRelativeError) + slack_};
}

BoxMetric::BoxMetric(const Header& other) {
  if (box_is_true(other)) box_ = other.box.projected(2);
}

Point BoxMetric::centre() const { return centre_of(box_, 2); }

// The cell may be the exact position on a course, whose box PostGIS rounds outwards.
double BoxMetric::lower(const Box& cell) const {
  Box rounded;
  for (int a = 0; a < 2; ++a)
    rounded.set(a, cell.lo[a] - float_step(cell.lo[a]), cell.hi[a] + float_step(cell.hi[a]));
  return std::min(rounded.distance(box_) * (1 - kRelativeError), kLargestDistance);
}

// PostGIS gives the largest float4.
double BoxMetric::lower_of_empty() const { return kLargestDistance; }

}  // namespace lss

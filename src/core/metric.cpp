#include "core/metric.h"

#include "core/predicate.h"
#include "core/space.h"

namespace lss {
namespace {

constexpr double kRelativeError = 1e-10;
// PostGIS answers NULL for distances beyond float4's range.
constexpr double kLargestDistance = 1e38;

}  // namespace

StraightMetric::StraightMetric(const Header& other, int dims) : dims_(dims), srid_(other.srid) {
  if (!box_is_true(other)) return;
  const std::optional<Box> box = dims == 3 ? space_box(other) : other.box;
  if (!box) return;
  is_point_ = other.type == ShapeType::kPoint && (dims == 2 || !other.has_m);
  box_ = (is_point_ ? vertex_box(other).value_or(*box) : *box).projected(dims);
  slack_ = rounding_slack(box_, 0);
}

Point StraightMetric::centre() const {
  Point centre{};
  for (int a = 0; a < dims_; ++a) centre[a] = box_.bounded(a) ? box_.centre(a) : 0;
  return centre;
}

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

}  // namespace lss

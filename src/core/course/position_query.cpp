#include "core/course/position_query.h"

#include "core/course/stored.h"

namespace lss {

Match PositionCondition::test_row(const Header& row, bool whole, bool true_box) const {
  if (row.extent == Header::Extent::kEmpty) return Match::kNone;
  const bool box_counts = true_box && query_.accepts_srid(row);
  if (box_counts && !bounds_.overlaps(row.box)) return Match::kNone;
  const std::optional<Course> course = whole && query_.m ? Course::read(row) : std::nullopt;
  if (!course) return box_counts ? test(row.box) : Match::kMaybe;

  const std::optional<Waypoint> position = course->position_at(*query_.m);
  if (!position) return Match::kNone;
  const StoredPoint point(*position, row.has_z, row.srid);
  const Header header = read_header(point.bytes());
  return on_point_->test_row(header, true, header.boxed());
}

DistanceBounds PositionMetric::of_row(const Header& row, bool whole) const {
  if (!query_.accepts_srid(row)) return {};
  const std::optional<Course> course = whole && query_.m ? Course::read(row) : std::nullopt;
  if (!course) return {lower(row.box)};
  const std::optional<Waypoint> at = course->position_at(*query_.m);
  if (!at) return {kInfinity};
  Box point = Box::planar(at->x, at->y, at->x, at->y);
  if (row.box.bounded(2)) point.set(2, at->z, at->z);
  return {lower(point)};
}

}  // namespace lss

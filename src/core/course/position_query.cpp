#include "core/course/position_query.h"

#include "core/course/stored.h"

namespace lss {

Match PositionCondition::test_row(const Header& row, bool whole, bool true_box) const {
  if (row.extent == Header::Extent::kEmpty) return Match::kNone;
  const auto is_far = [&] {
    return true_box && query_.accepts_srid(row) && on_point_->test(row.box) == Match::kNone;
  };
  // The box spares us the vertices of a long course. One without a stored box has only two.
  if (row.stores_box && is_far()) return Match::kNone;
  const std::optional<Course> course = whole && query_.m ? Course::read(row) : std::nullopt;
  if (!course) return !row.stores_box && is_far() ? Match::kNone : Match::kMaybe;

  const std::optional<Waypoint> position = course->position_at(*query_.m);
  if (!position) return Match::kNone;
  const StoredPoint point(*position, row.has_z, row.srid);
  const Header header = read_header(point.bytes());
  return on_point_->test_row(header, true, header.boxed());
}

DistanceBounds PositionMetric::of_row(const Header& row, bool whole) const {
  const std::optional<Course> course = whole && query_.m ? Course::read(row) : std::nullopt;
  if (!course) return {query_.accepts_srid(row) ? of_point_->lower(row.box) : 0};
  const std::optional<Waypoint> position = course->position_at(*query_.m);
  if (!position) return {kInfinity};
  const StoredPoint point(*position, row.has_z, row.srid);
  return of_point_->of_row(read_header(point.bytes()), true);
}

}  // namespace lss

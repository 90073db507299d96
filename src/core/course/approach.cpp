#include "core/course/approach.h"

#include "core/host.h"

namespace lss {
namespace {

constexpr std::uint32_t kLegsPerPoll = 4096;

using Offset = std::array<double, 3>;

double dot(const Offset& a, const Offset& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

// The square of the least length of an offset that changes at a steady rate.
double least_square(const Offset& from, const Offset& to) {
  const Offset change{to[0] - from[0], to[1] - from[1], to[2] - from[2]};
  const double square = dot(change, change);
  const double share = square > 0 ? std::clamp(-dot(from, change) / square, 0.0, 1.0) : 0;
  const Offset least{from[0] + change[0] * share, from[1] + change[1] * share,
                     from[2] + change[2] * share};
  return dot(least, least);
}

// Follows a course through times that lie on it, and never passes a vertex without stopping.
class Follower {
 public:
  Follower(const Course& course, double m) : course_(&course), vertex_(course.vertex_before(m)) {}

  // There must be one.
  double next_turn() const { return course_->time(vertex_ + 1); }
  Waypoint go_to(double m) {
    if (vertex_ + 1 < course_->size() && next_turn() <= m) ++vertex_;
    const Waypoint from = (*course_)[vertex_];
    return from.m == m ? from : interpolate(from, (*course_)[vertex_ + 1], m);
  }

 private:
  const Course* course_;
  std::uint32_t vertex_;
};

// Nothing if it is no course, or has numbers so large that arithmetic on them may overflow.
std::optional<Course> moderate_course(const Header& geometry) {
  const std::optional<Course> course = geometry.boxed() ? Course::read(geometry) : std::nullopt;
  const bool moderate = course && in_float_range(course->begins(), course->ends()) &&
                        geometry.has_z == geometry.box.bounded(2);
  return moderate ? course : std::nullopt;
}

}  // namespace

std::optional<double> closest_approach(const Course& a, const Course& b, bool in_space) {
  double m = std::max(a.begins(), b.begins());
  const double end = std::min(a.ends(), b.ends());
  if (m > end) return std::nullopt;
  Follower first(a, m);
  Follower second(b, m);
  const auto offset_at = [&](double time) {
    const Waypoint p = first.go_to(time);
    const Waypoint q = second.go_to(time);
    return Offset{p.x - q.x, p.y - q.y, in_space ? p.z - q.z : 0};
  };
  Offset offset = offset_at(m);
  double least = dot(offset, offset);
  for (std::uint32_t leg = 1; m < end; ++leg) {
    if (leg % kLegsPerPoll == 0) poll();
    m = std::min(first.next_turn(), second.next_turn());
    const Offset next = offset_at(m);
    least = std::min(least, least_square(offset, next));
    offset = next;
  }
  return std::sqrt(least);
}

ApproachCondition::ApproachCondition(const Header& other, double distance)
    : srid_(other.srid), distance_(distance) {
  if (!(distance >= 0 && distance < kInfinity) || !box_is_true(other)) return;
  other_ = moderate_course(other);
  box_ = other.box.projected(2);
  slack_ = rounding_slack(other.box, distance);
}

// PostGIS interpolates along the row too, and so rounds by as much as the row is large.
Match ApproachCondition::test(const Box& cell) const {
  const bool far = other_ && cell.distance(box_) > distance_ + slack_ + rounding_slack(cell, 0);
  return far ? Match::kNone : Match::kMaybe;
}

Box ApproachCondition::reach(const Layer& layer) const {
  if (!other_) return {};
  const double width = std::max(layer.cell_size(0), layer.cell_size(1));
  return box_.expanded(distance_ + slack_ + 2 * rounding_slack(box_, distance_ + width));
}

Match ApproachCondition::test_row(const Header& row, bool whole, bool true_box) const {
  if (!other_ || !true_box || row.srid != srid_) return Match::kMaybe;
  if (test(row.box) == Match::kNone) return Match::kNone;
  const std::optional<Course> course = whole ? moderate_course(row) : std::nullopt;
  if (!course) return Match::kMaybe;
  const std::optional<double> least =
      closest_approach(*course, *other_, course->has_z() && other_->has_z());
  const double slack = slack_ + rounding_slack(row.box, 0);
  if (!least || *least > distance_ + slack) return Match::kNone;
  // What a height on one side alone means is left to PostGIS.
  const bool sure = *least < distance_ - slack && course->has_z() == other_->has_z();
  return sure ? Match::kAll : Match::kMaybe;
}

}  // namespace lss

#include "core/watch/courses/leg.h"

namespace lss::watch {
namespace {

constexpr double kMicroseconds = 1e6;
constexpr Time k1970 = -946'684'800'000'000;
// So the difference of two times fits a `Time` too.
constexpr double kMostSeconds = 4e12;
// What is quicker than this is a jump, as across the date line.
constexpr Time kShortestLeg = 2;
// More than a spheroid's radii of curvature exceed that of its equator.
constexpr double kRoomForFlattening = 1.1;
// On the globe, a tenth of a millimetre.
constexpr double kSlackOfGlobe = 1.5e-11;

Time time_of(const Chain& course, std::uint32_t vertex) {
  return std::llround(course.at(vertex, static_cast<int>(course.doubles) - 1) * kMicroseconds) +
         k1970;
}

Spot spot_of(const Chain& course, std::uint32_t vertex) {
  return {course.at(vertex, 0), course.at(vertex, 1),
          course.doubles == 4 ? course.at(vertex, 2) : 0};
}

// In radians, over the whole leg.
struct Turn {
  explicit Turn(const Leg& leg)
      : east(std::abs(leg.end[0] - leg.start[0]) * kDegree),
        north(std::abs(leg.end[1] - leg.start[1]) * kDegree),
        widest(std::min(1.0, std::abs(std::cos(leg.start[1] * kDegree)) + north)) {}

  double east;
  double north;
  double widest;  // no circle of latitude on the way has a greater radius
};

}  // namespace

bool Leg::can_follow(const Header& geometry, double most) {
  const std::optional<Course> course = Course::read(geometry);
  if (!course || course->begins() < -kMostSeconds || course->ends() > kMostSeconds) return false;
  for (std::uint32_t i = 0; i < course->size(); ++i) {
    if (std::max(std::abs((*course)[i].x), std::abs((*course)[i].y)) >= most) return false;
  }
  return true;
}

Leg Leg::of(const Header& course, Time time) {
  const Chain chain = only_chain(course).value_or(Chain());
  if (const Time begins = time_of(chain, 0); time < begins) {
    return {spot_of(chain, 0), spot_of(chain, 0), kNoTime, begins};
  }
  std::uint32_t first = 0;
  for (std::uint32_t after = chain.size - 1; after - first > 1;) {
    const std::uint32_t middle = first + (after - first) / 2;
    (time_of(chain, middle) <= time ? first : after) = middle;
  }
  Leg leg{spot_of(chain, first), spot_of(chain, first + 1), time_of(chain, first),
          time_of(chain, first + 1), first + 2 == chain.size};
  if (leg.to - leg.from < kShortestLeg) leg.start = leg.end = time < leg.to ? leg.start : leg.end;
  return leg;
}

Spot Leg::at(Time time) const {
  if (start == end || time == to) return end;
  const double share = static_cast<double>(time - from) / static_cast<double>(to - from);
  return {start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share,
          start[2] + (end[2] - start[2]) * share};
}

Frame Frame::of(const Spheroid& spheroid) {
  const double ratio = spheroid.pole / spheroid.equator;
  return {spheroid.equator, 1 - ratio * ratio};
}

Spot Frame::place(const Spot& coordinates) const {
  if (radius_ == 0) return {coordinates[0], coordinates[1], 0};
  const double longitude = coordinates[0] * kDegree;
  const double latitude = coordinates[1] * kDegree;
  const double from_axis = std::cos(latitude);
  return place_normal(
      {from_axis * std::cos(longitude), from_axis * std::sin(longitude), std::sin(latitude)});
}

Spot Frame::place_normal(const Spot& point) const {
  const auto [x, y, z] = point;
  return Spot{x, y, z * (1 - eccentricity_)} * (radius_ / std::sqrt(1 - eccentricity_ * z * z));
}

double Frame::speed(const Leg& leg) const {
  if (!leg.moves()) return 0;
  const auto duration = static_cast<double>(leg.to - leg.from);
  if (radius_ == 0) return length(place(leg.end) - place(leg.start)) / duration;
  const Turn turn(leg);
  return kRoomForFlattening * radius_ * length({turn.east * turn.widest, turn.north, 0}) / duration;
}

// A curve stays within an eighth of its greatest acceleration, times the square of the time, of its
// chord.
double Frame::stray(const Leg& leg, Time span) const {
  if (radius_ == 0 || !leg.moves()) return 0;
  const Turn turn(leg);
  const double share = static_cast<double>(span) / static_cast<double>(leg.to - leg.from);
  const double bend =
      turn.east * turn.east * turn.widest + 2 * turn.east * turn.north + turn.north * turn.north;
  return kRoomForFlattening * radius_ * bend * share * share / 8;
}

double Frame::slack(const Leg& leg) const {
  if (radius_ != 0) return radius_ * kSlackOfGlobe;
  return 0x1p-49 * std::max({std::abs(leg.start[0]), std::abs(leg.start[1]), std::abs(leg.end[0]),
                             std::abs(leg.end[1])});
}

}  // namespace lss::watch

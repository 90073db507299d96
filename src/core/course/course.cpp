#include "core/course/course.h"

#include "core/error.h"

namespace lss {
namespace {

double between(double from, double to, double share) {
  const double step = to - from;
  const double value = std::isfinite(step) ? from + step * share : from * (1 - share) + to * share;
  return std::clamp(value, std::min(from, to), std::max(from, to));
}

}  // namespace

double time_as_m(std::int64_t seconds, std::int64_t microseconds) {
  constexpr std::int64_t kMillion = 1000000;
  seconds += microseconds / kMillion;
  microseconds %= kMillion;
  // Up to here the microseconds since 1970 are exact in a double, so only the division rounds.
  if (std::abs(seconds) < (std::int64_t{1} << 53) / kMillion) {
    return static_cast<double>(seconds * kMillion + microseconds) / kMillion;
  }
  // From here on the sum is so coarse that the rounding of the fraction cannot change it.
  return static_cast<double>(seconds) + static_cast<double>(microseconds) / kMillion;
}

Waypoint interpolate(const Waypoint& from, const Waypoint& to, double m) {
  const double share = (m - from.m) / (to.m - from.m);
  return {between(from.x, to.x, share), between(from.y, to.y, share), between(from.z, to.z, share),
          m};
}

Course::Flaw Course::assign(const Header& geometry) {
  constexpr std::size_t kTypeAndCount = 8;
  if (geometry.type != ShapeType::kLine || geometry.body.size() < kTypeAndCount) {
    return Flaw::kNoLine;
  }
  if (!geometry.has_m) return Flaw::kNoTimes;
  chain_ = {.data = geometry.body.data() + kTypeAndCount, .doubles = geometry.has_z ? 4U : 3U};
  std::memcpy(&chain_.size, geometry.body.data() + 4, sizeof chain_.size);
  const std::size_t bytes = std::size_t{chain_.size} * chain_.doubles * sizeof(double);
  if (chain_.size < 2 || bytes > geometry.body.size() - kTypeAndCount) return Flaw::kNoLine;

  double last = -kInfinity;
  for (std::uint32_t i = 0; i < size(); ++i) {
    const Waypoint at = (*this)[i];
    if (!std::isfinite(at.x) || !std::isfinite(at.y) || !std::isfinite(at.z) ||
        !std::isfinite(at.m)) {
      return Flaw::kNotFinite;
    }
    if (at.m <= last) return Flaw::kNotIncreasing;
    last = at.m;
  }
  return Flaw::kNone;
}

std::optional<Course> Course::read(const Header& geometry) {
  Course course;
  return course.assign(geometry) == Flaw::kNone ? std::optional(course) : std::nullopt;
}

Course Course::require(const Header& geometry) {
  Course course;
  switch (course.assign(geometry)) {
    case Flaw::kNoLine:
      throw Error(
          Error::Kind::kValue, "the geometry is no course: it is not a line",
          "A course is a LINESTRING M whose M is the time. lss.course makes one of a point.");
    case Flaw::kNoTimes:
      throw Error(Error::Kind::kValue, "the geometry is no course: it has no M",
                  "Give each vertex its time as M, in seconds since 1970, as with ST_AddMeasure.");
    case Flaw::kNotFinite:
      throw Error(Error::Kind::kValue, "the geometry is no course: a coordinate is not finite",
                  "Leave out the vertices that have NaN or infinity.");
    case Flaw::kNotIncreasing:
      throw Error(Error::Kind::kValue, "the geometry is no course: its times do not increase",
                  "Each vertex needs a greater M than the one before; see ST_IsValidTrajectory.");
    default:
      return course;
  }
}

std::uint32_t Course::vertex_before(double m) const {
  std::uint32_t found = 0;
  for (std::uint32_t after = size(); after - found > 1;) {
    const std::uint32_t middle = found + (after - found) / 2;
    (time(middle) <= m ? found : after) = middle;
  }
  return found;
}

std::optional<Waypoint> Course::position_at(double m) const {
  if (!(m <= ends())) return std::nullopt;
  const std::uint32_t vertex = vertex_before(m);
  const Waypoint from = (*this)[vertex];
  if (m <= from.m) return Waypoint{from.x, from.y, from.z, m};
  return interpolate(from, (*this)[vertex + 1], m);
}

}  // namespace lss

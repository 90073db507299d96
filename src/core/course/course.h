// Reading a course: a LINESTRING M or ZM whose M is the time, in seconds since 1970.
#pragma once

#include "core/serialized.h"

namespace lss {

// A place and a time. z is 0 on a course without height.
struct Waypoint {
  double x = 0;
  double y = 0;
  double z = 0;
  double m = 0;

  bool operator==(const Waypoint&) const = default;
};

// The M of a time: the double nearest to `seconds + microseconds / 1e6`.
double time_as_m(std::int64_t seconds, std::int64_t microseconds);

// Where an object is at a time from `from.m` up to `to.m`. This is the arithmetic of
// ST_LocateAlong, but rounding never takes the result out of the box of the two.
Waypoint interpolate(const Waypoint& from, const Waypoint& to, double m);

// A view of a stored geometry that has at least two vertices, finite coordinates, and times that
// increase strictly.
class Course {
 public:
  // These take a whole geometry. If it is no course, `read` gives nothing and `require` throws.
  static std::optional<Course> read(const Header& geometry);
  static Course require(const Header& geometry);

  std::uint32_t size() const { return chain_.size; }
  bool has_z() const { return chain_.doubles == 4; }
  double time(std::uint32_t vertex) const { return chain_.at(vertex, has_z() ? 3 : 2); }
  Waypoint operator[](std::uint32_t vertex) const {
    return {chain_.at(vertex, 0), chain_.at(vertex, 1), has_z() ? chain_.at(vertex, 2) : 0,
            time(vertex)};
  }
  double begins() const { return time(0); }
  double ends() const { return time(size() - 1); }

  // The last vertex whose time is not after `m`; 0 if there is none.
  std::uint32_t vertex_before(double m) const;
  // The first point before the course begins, and nothing after it ends. At a vertex's time it is
  // that vertex exactly.
  std::optional<Waypoint> position_at(double m) const;

 private:
  enum class Flaw : std::uint8_t { kNone, kNoLine, kNoTimes, kNotFinite, kNotIncreasing };

  Course() = default;
  Flaw assign(const Header& geometry);

  Chain chain_;
};

}  // namespace lss

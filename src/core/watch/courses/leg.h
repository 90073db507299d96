// The straight pieces of courses, with their times in whole microseconds.
#pragma once

#include "core/course/course.h"
#include "core/globe/target.h"
#include "core/watch/changes.h"
#include "core/watch/extent.h"

namespace lss::watch {

struct Leg {
  // Whether a geometry is a course whose coordinates are below `most`, and whose times fit a
  // `Time`.
  static bool can_follow(const Header& geometry, double most);
  // The leg at a time, of a course that can be followed. Before the course begins, it stands at the
  // first point. After the end, it is the last leg.
  static Leg of(const Header& course, Time time);
  static Leg standing(const Spot& spot) { return {spot, spot}; }

  bool moves() const { return start[0] != end[0] || start[1] != end[1]; }
  // Outside the leg's times, it goes straight on.
  Spot at(Time time) const;

  bool operator==(const Leg&) const = default;

  Spot start{};
  Spot end{};
  Time from = kNoTime;
  Time to = kNever;
  bool is_last = false;  // the course is still there at `to`, and gone after it
};

// Where positions lie in a space in which distances are straight lines.
class Frame {
 public:
  static Frame plane() { return {0, 0}; }
  // These take longitude and latitude. The sphere is that of core/watch/extent.h.
  static Frame sphere() { return {1, 0}; }
  static Frame of(const Spheroid& spheroid);

  Spot place(const Spot& coordinates) const;
  Spot place(const Leg& leg, Time time) const { return place(leg.at(time)); }
  // The place that has the same longitude and latitude as a point of the unit sphere.
  Spot place_normal(const Spot& point) const;

  // Upper bounds: the way in a microsecond, and how far the leg strays from a straight and even
  // motion between two of its times that are `span` apart.
  double speed(const Leg& leg) const;
  double stray(const Leg& leg, Time span) const;
  // Distances that differ by less than this count as equal. It is more than the rounding of a
  // position, and on the globe, than the stray of the pieces that a leg is cut into.
  double slack(const Leg& leg) const;

 private:
  Frame(double radius, double eccentricity) : radius_(radius), eccentricity_(eccentricity) {}

  double radius_;        // of the equator; 0 for the plane
  double eccentricity_;  // squared
};

}  // namespace lss::watch

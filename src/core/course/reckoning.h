// Dead reckoning: the course of an object that keeps its speed and heading.
#pragma once

#include "core/course/course.h"
#include "core/globe/target.h"
#include "core/host.h"

namespace lss {

constexpr std::size_t kMaxCourseVertices = 100000;

struct Departure {
  Waypoint from;
  double speed = 0;    // over the ground
  double heading = 0;  // in degrees, clockwise from north
  double climb = 0;    // z a second
  double seconds = 0;  // how long it goes on; positive
  double until = 0;    // the M of that end, which is rounded
};

// Throws for a value that is not finite and for a negative speed. So do the two below, and for a
// course past the limits.
void require_sound(const Departure& departure);

// Two vertices.
Vector<Waypoint> reckon_in_plane(const Departure& departure);

// x and y are degrees, and the speed is in metres a second. Interpolated in degrees, the course is
// at every time within a metre of an object on the geodesic. Longitudes are from -180 to 180. The
// date line is crossed by a vertex on either edge, with no double between their times.
Vector<Waypoint> reckon_on_globe(const Departure& departure, const Spheroid& spheroid);

}  // namespace lss

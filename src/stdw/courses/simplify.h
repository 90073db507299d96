// Courses in hindsight, as in section 5.5 of Iwerks's dissertation: each object's track is thinned
// by the algorithm of Douglas and Peucker, and each leg that is left becomes a course.
#pragma once

#include <limits>

#include "stdw/courses/fixes.h"

namespace stdw {

struct Simplification {
  double tolerance = 0;  // in the units of x and y; in metres if those are degrees
  // A report is measured from where the course is at its time, not from the nearest point.
  bool timed = false;
  // No course spans a silence of more seconds than this.
  double max_gap = std::numeric_limits<double>::infinity();
};

// Gives the courses in time order. Returns how many fixes had no other to be joined with.
std::size_t simplify(const Fixes& fixes, const Simplification& how, const CourseSink& sink);

}  // namespace stdw

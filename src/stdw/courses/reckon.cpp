#include "stdw/courses/reckon.h"

#include <fmt/core.h>

#include "core/course/reckoning.h"
#include "core/error.h"
#include "stdw/error.h"

namespace stdw {

void reckon(const Fixes& fixes, double horizon, const CourseSink& sink) {
  Course course;
  for (const Fix& fix : fixes.all) {
    const lss::Departure departure{.from = {.x = fix.at.x, .y = fix.at.y, .m = fix.at.time},
                                   .speed = fix.speed,
                                   .heading = fix.heading,
                                   .seconds = horizon,
                                   .until = fix.at.time + horizon};
    course.object = fix.object;
    course.vertices.clear();
    try {
      for (const lss::Waypoint& at : fixes.degrees ? reckon_on_globe(departure, lss::Spheroid())
                                                   : reckon_in_plane(departure)) {
        course.vertices.push_back({at.x, at.y, at.m});
      }
    } catch (const lss::Error& error) {
      throw Error(fmt::format("line {}: {}; check its speed, --speed-unit and --horizon", fix.line,
                              error.what()));
    }
    sink(course);
  }
}

}  // namespace stdw

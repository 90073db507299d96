// Turns PostGIS's well-known binary into the JSON that the page draws.
#pragma once

#include <string>
#include <string_view>

#include "map/box.h"

namespace lssmap {

// As seconds since 1970, these are 1990 and 2100. A road's M, in metres, is far less.
constexpr double kEarliestLikelyTime = 631152000;
constexpr double kLatestLikelyTime = 4102444800;

struct Shape {
  // A point is `x,y`. A course is `{"course":[x,y,time,...]}`. Anything else is an object with
  // some of "points" ([x,y,...]), "lines" (a list of those) and "areas" (a list of lists of rings).
  // Empty if there is nothing to draw: the geometry is EMPTY, or has a coordinate that is not
  // finite.
  std::string json;
  Box box;
};

// `wkb` is ST_AsBinary(..., 'NDR') of a geometry without arcs. A line whose M increases is a course
// if `is_course`, or if its M looks like a time of our age. Throws std::runtime_error on other
// bytes.
Shape shape_of(std::string_view wkb, bool is_course = false);

}  // namespace lssmap

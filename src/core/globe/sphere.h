// Shapes on the unit sphere, and boxes around them: geocentric ones, which PostGIS compares, and
// ones in degrees of longitude and latitude, which keys stand for. Angles are in radians.
#pragma once

#include <numbers>

#include "core/serialized.h"

namespace lss {

constexpr double kHalfTurn = std::numbers::pi;
constexpr double kDegree = kHalfTurn / 180;
// Rounding to float4 moves a geocentric coordinate by less than this.
constexpr double kFloatStep = 1.3e-7;

inline Box whole_globe() { return Box::planar(-180, -90, 180, 90); }

// Whether an interval of degrees holds `at`, give or take whole turns.
inline bool passes(double lo, double hi, double at) {
  return std::ceil((lo - at) / 360) * 360 + at <= hi;
}

// The geocentric position of a point, as a box.
Box geocentric_point(double longitude, double latitude);
// The geocentric box of a geography: the stored one, or else that of its vertices and edges.
// Nothing if it has none that can be trusted.
std::optional<Box> geocentric_box(const Header& geography);

// The geocentric box around the part of the sphere in a box in degrees. Latitudes must be within
// range.
Box geocentric_patch(const Box& degrees);
// The directions of all points of a geocentric box, in degrees. Longitudes start from -180 to 180,
// run on past 180 across the date line, and are all there round a pole.
Box degrees_of(const Box& geocentric);

// Turns the header of a geography, as `read_header` gives it, into one whose box is in degrees.
void box_in_degrees(Header& geography);
// Whether a cell holds the geography, give or take whole turns. This asks a little less than the
// header's box, so that a key stays right on a machine whose sines differ in the last bit.
bool holds_geography(const Box& cell, const Header& geography);

// A lower bound on (chord / 2)^2 between the points of two boxes in degrees. Latitudes must be
// within range.
double least_haversine(const Box& a, const Box& b);
// The box in degrees around all that is within an angle of `box`. Its longitudes may run past the
// date line either way.
Box widened(const Box& box, double angle);

inline double chord_of(double angle) {
  return angle < kHalfTurn ? 2 * std::sin(angle / 2) : kInfinity;
}
inline double angle_of(double chord) { return 2 * std::asin(std::clamp(chord / 2, 0.0, 1.0)); }

}  // namespace lss

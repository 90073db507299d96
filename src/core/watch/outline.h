// What a geometry's vertices tell in the plane, without PostGIS.
#pragma once

#include "core/serialized.h"

namespace lss::watch {

enum class Soundness : std::uint8_t {
  kSound,       // `stand_of` is right for it
  kIfValid,     // the same, provided that its polygons are valid
  kUnreadable,  // curves, collections, empty parts, or a vertex that is not finite
};
Soundness soundness_of(const Header& shape);

// Where a point is, for a sound shape.
struct Stand {
  double from_outline = kInfinity;  // its points, lines and rings
  bool is_inside = false;           // a polygon; not to be trusted close to the outline
};
Stand stand_of(double x, double y, const Header& shape);

}  // namespace lss::watch

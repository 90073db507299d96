// Where PostGIS's three-dimensional distances take a geometry to be, which is not always its box.
#pragma once

#include "core/serialized.h"

namespace lss {

// Whether `space_box` can differ from the header's box. This needs only the header.
inline bool may_leave_box(const Header& geometry) {
  if (geometry.geodetic) return false;
  if (geometry.type >= ShapeType::kMultiPoint) return true;
  return geometry.has_z && (geometry.type == ShapeType::kPolygon || !geometry.box.bounded(2));
}

// The box of a whole geometry, widened to the planes that PostGIS fits to its polygons: if one is
// warped, its plane leaves the box of its vertices. Nothing if `<<->>` may be 0 from anywhere, as
// it is for a geometry with an EMPTY part or a height that is not a finite number.
std::optional<Box> space_box(const Header& geometry);

}  // namespace lss

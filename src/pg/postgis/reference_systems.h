// What spatial_ref_sys says of an SRID.
//
// Immutable functions ask this, so an answer must not change. Like PostGIS's own immutable
// functions, we take a row of spatial_ref_sys to be fixed once it exists, and a process remembers
// it. That an SRID has no row is not remembered, and is no ground for an immutable result.
#pragma once

#include "pg/base/server.h"

#include "core/globe/target.h"

namespace lss {

struct ReferenceSystem {
  bool is_geographic = false;  // x and y are longitude and latitude
  Spheroid spheroid;           // if so, that on which PostGIS measures
};

// Nothing if the SRID has no row. SRID 0 is a plane.
std::optional<ReferenceSystem> reference_system(std::int32_t srid);

// False too if the SRID has no row.
inline bool is_geographic(std::int32_t srid) {
  return reference_system(srid).value_or(ReferenceSystem()).is_geographic;
}

}  // namespace lss

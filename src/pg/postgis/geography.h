// What only PostGIS can tell of geographies.
#pragma once

#include "pg/base/server.h"

#include "core/globe/target.h"

namespace lss {

Oid postgis_function(const char* name, std::initializer_list<Oid> types);
// The spheroid on which PostGIS measures geographies with this SRID.
Spheroid spheroid_of(std::int32_t srid);
// `geometry::geography`.
Datum cast_to_geography(Datum geometry);

}  // namespace lss

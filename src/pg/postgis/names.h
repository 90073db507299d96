// The OIDs of PostGIS's objects and of ours, wherever PostGIS lives and whatever the search_path.
#pragma once

#include "pg/base/server.h"

namespace lss {

// An OID is invalid if its object does not exist in this database.
struct Names {
  Oid postgis_schema = InvalidOid;
  Oid geometry_type = InvalidOid;
  Oid geography_type = InvalidOid;
  Oid lss_schema = InvalidOid;
};

Names names();
// Grows whenever a cached fact about types, functions or schemas may have changed.
std::uint64_t names_version();
void install_name_cache();

// The name of a function in `schema`; empty if it lives elsewhere.
std::string_view function_name_in(Oid function, Oid schema);
// PostGIS's schema, quoted.
const char* postgis_sql();

}  // namespace lss

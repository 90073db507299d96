#include "pg/postgis/geography.h"

#include "pg/postgis/geometry.h"
#include "pg/postgis/names.h"

extern "C" {
#include "catalog/pg_type_d.h"
#include "nodes/value.h"
#include "parser/parse_func.h"
#include "utils/lsyscache.h"
}

namespace lss {
Oid postgis_function(const char* name, std::initializer_list<Oid> types) {
  List* qualified =
      list_make2(makeString(get_namespace_name(names().postgis_schema)), makeString(pstrdup(name)));
  return LookupFuncName(qualified, static_cast<int>(types.size()), types.begin(), false);
}

// A degree of the equator gives the major axis, and on the sphere the mean radius.
Spheroid spheroid_of(std::int32_t srid) {
  if (srid == kWgs84Srid) return {};
  const Oid type = names().geography_type;
  const Oid distance = postgis_function("st_distance", {type, type, BOOLOID});
  const Datum from = parse_shape(psprintf("SRID=%d;POINT(0 0)", srid), type);
  const Datum to = parse_shape(psprintf("SRID=%d;POINT(1 0)", srid), type);
  const auto radius = [&](bool on_spheroid) {
    return DatumGetFloat8(OidFunctionCall3(distance, from, to, BoolGetDatum(on_spheroid))) /
           kDegree;
  };
  const double equator = radius(true);
  return {equator, 3 * radius(false) - 2 * equator};
}

Datum cast_to_geography(Datum geometry) {
  return OidFunctionCall1(postgis_function("geography", {names().geometry_type}), geometry);
}

}  // namespace lss

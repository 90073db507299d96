#include "pg/postgis/names.h"

#include "pg/base/invalidation.h"

extern "C" {
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_type.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

std::uint64_t version = 1;

Oid extension_schema(const char* name) {
  Relation catalog = table_open(ExtensionRelationId, AccessShareLock);
  ScanKeyData key;
  ScanKeyInit(&key, Anum_pg_extension_extname, BTEqualStrategyNumber, F_NAMEEQ,
              CStringGetDatum(name));
  SysScanDesc scan = systable_beginscan(catalog, ExtensionNameIndexId, true, nullptr, 1, &key);
  HeapTuple tuple = systable_getnext(scan);
  const Oid schema = tuple == nullptr
                         ? InvalidOid
                         : reinterpret_cast<Form_pg_extension>(GETSTRUCT(tuple))->extnamespace;
  systable_endscan(scan);
  table_close(catalog, AccessShareLock);
  return schema;
}

Oid type_in(Oid schema, const char* name) {
  return GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum(name),
                         ObjectIdGetDatum(schema));
}

}  // namespace

Names names() {
  static Names cached;
  static std::uint64_t cached_version = 0;
  while (cached_version != version) {
    const std::uint64_t started = version;
    const Oid postgis = extension_schema("postgis");
    cached = {postgis, type_in(postgis, "geometry"), type_in(postgis, "geography"),
              extension_schema("lss")};
    cached_version = started;
  }
  return cached;
}

std::uint64_t names_version() { return version; }

// Creating, dropping or moving either extension changes functions.
void install_name_cache() {
  on_function_change([] { ++version; });
}

std::string_view function_name_in(Oid function, Oid schema) {
  return get_func_namespace(function) == schema ? get_func_name(function) : "";
}

const char* postgis_sql() { return quote_identifier(get_namespace_name(names().postgis_schema)); }

}  // namespace lss

#include "pg/postgis/reference_systems.h"

#include "pg/base/sql.h"
#include "pg/postgis/geography.h"
#include "pg/postgis/names.h"

extern "C" {
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

std::optional<ReferenceSystem> look_up(std::int32_t srid) {
  const bool needs_snapshot = !ActiveSnapshotSet();
  if (needs_snapshot) PushActiveSnapshot(GetTransactionSnapshot());
  const NullableDatum in_degrees =
      query_value(psprintf("SELECT (proj4text OPERATOR(pg_catalog.~) '[+]proj=(longlat|latlong)'"
                           "        OR srtext OPERATOR(pg_catalog.~) '^GEOG') IS TRUE"
                           " FROM %s.spatial_ref_sys WHERE srid OPERATOR(pg_catalog.=) %d",
                           postgis_sql(), srid));
  std::optional<ReferenceSystem> system;
  if (!in_degrees.isnull) {
    system = DatumGetBool(in_degrees.value) ? ReferenceSystem{true, spheroid_of(srid)}
                                            : ReferenceSystem{};
  }
  if (needs_snapshot) PopActiveSnapshot();
  return system;
}

}  // namespace

std::optional<ReferenceSystem> reference_system(std::int32_t srid) {
  if (srid == 0 || srid == kWgs84Srid) return ReferenceSystem{srid != 0, {}};
  struct Entry {
    std::int32_t srid;
    std::uint64_t version;
    std::optional<ReferenceSystem> system;
  };
  static std::array<Entry, 127> cache{};
  Entry& entry = cache[static_cast<std::uint32_t>(srid) % cache.size()];
  const std::uint64_t version = names_version();
  if (entry.srid != srid || entry.version != version || !entry.system) {
    const std::optional<ReferenceSystem> system = look_up(srid);
    entry = {srid, version, system};
  }
  return entry.system;
}

}  // namespace lss

#include "pg/filter/statements.h"

#include "pg/sql.h"

extern "C" {
#include "catalog/pg_type_d.h"
#include "utils/array.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/plancache.h"
}

namespace lss {
namespace {

// Each takes arrays of ids and geometries, and returns the ids of the rows that it has reached.
const char* text_of(Statement statement, const Tracking& tracking) {
  const char* table = table_sql(tracking.relid);
  const char* id = column_sql(tracking.relid, tracking.id);
  const char* geom = column_sql(tracking.relid, tracking.geom);
  if (statement == Statement::kUpdate) {
    return psprintf(
        "UPDATE ONLY %s t SET %s = r.geom"
        " FROM (SELECT pg_catalog.unnest($1), pg_catalog.unnest($2)) r (id, geom)"
        " WHERE t.%s OPERATOR(pg_catalog.=) r.id RETURNING t.%s",
        table, geom, id, id);
  }
  if (statement == Statement::kInsert) {
    return psprintf(
        "INSERT INTO %s AS t (%s, %s) SELECT * FROM unnest($1, $2)"
        " ON CONFLICT (%s) DO NOTHING RETURNING t.%s",
        table, id, geom, id, id);
  }
  return psprintf(
      "SELECT t.%s FROM (SELECT pg_catalog.unnest($1)) r (id), ONLY %s t"
      " WHERE t.%s OPERATOR(pg_catalog.=) r.id FOR NO KEY UPDATE OF t%s",
      id, table, id, statement == Statement::kLock ? "" : " SKIP LOCKED");
}

// The plan is a loop over the ids through the primary key, however small the table is now. The
// settings that make it so are not in force while the user's triggers run.
SPIPlanPtr plan_of(Statement statement, const Tracking& tracking, Oid id_type, Oid geom_type) {
  SPIPlanPtr& plan = tracking.plans[static_cast<std::size_t>(statement)];
  if (plan != nullptr && SPI_plan_is_valid(plan)) return plan;
  if (plan == nullptr) {
    std::array<Oid, 2> types = {get_array_type(id_type), get_array_type(geom_type)};
    const char* sql = text_of(statement, tracking);
    SPIPlanPtr fresh = SPI_prepare_cursor(sql, 2, types.data(), CURSOR_OPT_GENERIC_PLAN);
    if (fresh == nullptr || SPI_keepplan(fresh) != 0) elog(ERROR, "could not prepare: %s", sql);
    plan = fresh;
  }
  const int level = NewGUCNestLevel();
  for (const char* name : {"enable_seqscan", "enable_bitmapscan", "enable_hashjoin",
                           "enable_mergejoin", "enable_material", "enable_memoize", "jit"}) {
    set_config_option(name, "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
  }
  for (const char* name : {"enable_indexscan", "enable_nestloop"}) {
    set_config_option(name, "on", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
  }
  if (CachedPlan* made = SPI_plan_get_cached_plan(plan)) {
    ReleaseCachedPlan(made, CurrentResourceOwner);
  }
  AtEOXact_GUC(true, level);
  return plan;
}

template <class Get>
Datum array_of(const Vector<Report>& reports, Oid type, Get get) {
  auto* values = static_cast<Datum*>(palloc(reports.size() * sizeof(Datum)));
  auto* nulls = static_cast<bool*>(palloc(reports.size() * sizeof(bool)));
  for (std::size_t i = 0; i < reports.size(); ++i) {
    const NullableDatum element = get(reports[i]);
    values[i] = element.value;
    nulls[i] = element.isnull;
  }
  int16 length = 0;
  bool by_value = false;
  char alignment = 0;
  get_typlenbyvalalign(type, &length, &by_value, &alignment);
  int count = static_cast<int>(reports.size());
  int first = 1;
  return PointerGetDatum(
      construct_md_array(values, nulls, 1, &count, &first, type, length, by_value, alignment));
}

void split_off_missed(const Tracking& tracking, Vector<Report>& reports, Vector<Report>& missed) {
  Vector<RowId> reached;
  for (uint64 i = 0; i < SPI_processed; ++i) {
    bool isnull = false;
    reached.emplace_back(SPI_getbinval(SPI_tuptable->vals[i], SPI_tuptable->tupdesc, 1, &isnull),
                         tracking.id_type);
  }
  std::sort(reached.begin(), reached.end());
  std::erase_if(reports, [&](const Report& report) {
    if (std::binary_search(reached.begin(), reached.end(), report.id)) return false;
    missed.push_back(report);
    return true;
  });
}

}  // namespace

Vector<Report> run_statement(Statement statement, const Tracking& tracking,
                             Vector<Report>& reports) {
  Vector<Report> missed;
  if (reports.empty()) return missed;
  const Oid id_type = widest_id_type(tracking.id_type);
  const Oid geom_type = getBaseType(get_atttype(tracking.relid, tracking.geom));
  const bool writes = statement == Statement::kUpdate || statement == Statement::kInsert;

  SPI_connect();
  std::array<Datum, 2> arguments = {
      array_of(reports, id_type,
               [&](const Report& it) {
                 return NullableDatum{it.id.datum(id_type), false};
               }),
      writes ? array_of(reports, geom_type, [](const Report& it) { return it.geometry; }) : 0};
  const int result = SPI_execute_plan(plan_of(statement, tracking, id_type, geom_type),
                                      arguments.data(), writes ? "  " : " n", false, 0);
  if (result < 0) elog(ERROR, "could not write reports: %s", SPI_result_code_string(result));
  if (SPI_processed < reports.size()) split_off_missed(tracking, reports, missed);
  SPI_finish();
  return missed;
}

}  // namespace lss

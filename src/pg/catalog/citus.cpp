#include "pg/catalog/citus.h"

#include "pg/base/sql.h"
#include "pg/catalog/dependents.h"

extern "C" {
#include "catalog/pg_namespace_d.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

Oid in_catalog(const char* name) { return get_relname_relid(name, PG_CATALOG_NAMESPACE); }

}  // namespace

bool has_citus() { return OidIsValid(in_catalog("pg_dist_partition")); }

bool is_distributed(Oid relid) {
  const Oid tables = in_catalog("pg_dist_partition");
  const Oid index = in_catalog("pg_dist_partition_logical_relid_index");
  bool found = false;
  if (OidIsValid(tables) && OidIsValid(index)) {
    scan_catalog(tables, index, {{1, relid}}, [&](HeapTuple /*row*/) { found = true; });
  }
  return found;
}

const char* shard_suffix(Oid relid) {
  if (!has_citus()) return nullptr;
  const char* name = get_rel_name(relid);
  const char* suffix = name == nullptr ? nullptr : strrchr(name, '_');
  const bool is_number = suffix != nullptr && suffix[1] != '\0' &&
                         suffix[1 + strspn(suffix + 1, "0123456789")] == '\0';
  return is_number && !is_distributed(relid) ? suffix : nullptr;
}

bool is_shard(Oid relid) {
  const char* suffix = shard_suffix(relid);
  return suffix != nullptr &&
         query_text(psprintf("SELECT 1 FROM pg_catalog.pg_dist_shard WHERE shardid = %s",
                             suffix + 1)) != nullptr;
}

bool serves_another_node() {
  return application_name != nullptr &&
         std::string_view(application_name).starts_with("citus_internal");
}

void run_trigger_sql(Oid relid, const char* sql) {
  const int level = NewGUCNestLevel();
  if (is_distributed(relid)) {
    set_config_option("citus.enable_unsafe_triggers", "on", PGC_USERSET, PGC_S_SESSION,
                      GUC_ACTION_SAVE, true, 0, false);
  }
  run_sql("%s", sql);
  AtEOXact_GUC(true, level);
}

// The names are made here: on a node, Citus would lock the table to make them.
const char* ask_shards_sql(Oid relid, const char* query) {
  const char* shards = query_text(
      psprintf("SELECT pg_catalog.jsonb_agg(s ORDER BY shard_name) FROM ("
               "SELECT groupid, part[pg_catalog.cardinality(part)] AS shard_name "
               "FROM pg_catalog.pg_dist_shard JOIN pg_catalog.pg_dist_placement USING (shardid), "
               "pg_catalog.parse_ident(pg_catalog.shard_name(logicalrelid, shardid)) AS part "
               "WHERE logicalrelid = %u::pg_catalog.regclass) AS s",
               relid));
  const char* command = psprintf(
      "SELECT coalesce(pg_catalog.jsonb_agg(answer), '[]') "
      "FROM pg_catalog.jsonb_to_recordset(%s) AS s (groupid integer, shard_name pg_catalog.text), "
      "pg_catalog.to_regclass(%s || pg_catalog.quote_ident(shard_name)) AS shard, "
      "LATERAL (%s) AS answer "
      "WHERE groupid = (SELECT groupid FROM pg_catalog.pg_dist_local_group)",
      quote_literal_cstr(shards == nullptr ? "[]" : shards),
      quote_literal_cstr(
          psprintf("%s.", quote_identifier(get_namespace_name(get_rel_namespace(relid))))),
      query);
  return psprintf(
      "SELECT CASE WHEN NOT success THEN pg_catalog.format('Node %%s: %%s', nodeid, result) END "
      "AS failure, answer "
      "FROM pg_catalog.run_command_on_all_nodes(%s, true, true) "
      "LEFT JOIN pg_catalog.jsonb_array_elements("
      "CASE WHEN success THEN result::pg_catalog.jsonb END) AS answer ON true "
      "WHERE NOT success OR answer IS NOT NULL",
      quote_literal_cstr(command));
}

}  // namespace lss

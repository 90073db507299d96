#include "pg/maintenance/shards.h"

#include "pg/base/sql.h"
#include "pg/catalog/citus.h"

extern "C" {
#include "access/xact.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

const char* column_literal(const Attachment& attachment, AttrNumber column) {
  return quote_literal_cstr(get_attname(attachment.relid, column, false));
}

// A shard's indexes are the table's, whose problems are told already. Problems that differ only in
// their numbers are told once, with a remedy that names the table.
constexpr const char* kSummary = R"(
  WITH asked AS MATERIALIZED (%s),
  shards AS (
    SELECT s.* FROM asked, pg_catalog.jsonb_to_record(answer) AS s (
      name text, updates bigint, hot_share float8, cell_change_share float8,
      examined timestamptz, problems text[])),
  told AS (
    SELECT pg_catalog.format('Shard %%s%%s: %%s', min(name),
             ' and ' || nullif(count(*) - 1, 0) || ' more',
             (array_agg(pg_catalog.replace(problem, name, %s) ORDER BY name))[1]) AS problem
    FROM shards, pg_catalog.unnest(problems) AS problem WHERE problem NOT LIKE 'The index %%'
    GROUP BY pg_catalog.translate(problem, '0123456789', '')
    UNION ALL SELECT failure FROM asked WHERE failure IS NOT NULL)
  SELECT coalesce(sum(updates), 0)::bigint,
    sum(hot_share * updates) / nullif(sum(updates), 0),
    sum(cell_change_share * updates)
      / nullif(sum(updates) FILTER (WHERE cell_change_share IS NOT NULL), 0),
    min(examined), ARRAY(SELECT problem FROM told ORDER BY 1)
  FROM shards)";

}  // namespace

void add_health_of_shards(const Attachment& attachment, Vector<const char*> problems,
                          Results& results) {
  const char* iv = column_literal(attachment, attachment.iv);
  const char* query = psprintf(
      "SELECT shard_name AS name, h.updates, h.hot_share, h.cell_change_share, h.examined, "
      "CASE WHEN i.tbl IS NULL THEN '{not attached}' "
      "WHEN h.problems IS NULL AND i.problem IS NULL THEN '{locked or not readable}' "
      "ELSE pg_catalog.array_remove(i.problem || h.problems, NULL) END AS problems "
      "FROM (SELECT) AS one LEFT JOIN lss.indexes i ON i.tbl = shard AND i.iv_column = %s "
      "LEFT JOIN lss.health_of(shard, %s) h ON true",
      iv, iv);
  constexpr std::array<Oid, 5> kTypes{INT8OID, FLOAT8OID, FLOAT8OID, TIMESTAMPTZOID, TEXTARRAYOID};
  for_each_row(psprintf(kSummary, ask_shards_sql(attachment.relid, query),
                        quote_literal_cstr(get_rel_name(attachment.relid))),
               kTypes, [&](std::span<const NullableDatum> row) {
                 ArrayIterator told =
                     array_create_iterator(DatumGetArrayTypeP(row[4].value), 0, nullptr);
                 for (NullableDatum it{}; array_iterate(told, &it.value, &it.isnull);) {
                   problems.push_back(TextDatumGetCString(it.value));
                 }
                 results.add({row[0], row[1], row[2], row[3], text_array(problems)});
               });
}

void maintain_shards(const Attachment& attachment, const char* function, Results& results) {
  // The nodes would wait for this transaction's locks, and it for them.
  if (IsTransactionBlock() || TransactionIdIsValid(GetTopTransactionIdIfAny())) {
    ereport(ERROR, errcode(ERRCODE_ACTIVE_SQL_TRANSACTION),
            errmsg("%s on a distributed table needs a transaction of its own", function),
            errhint("Call it outside BEGIN, before anything else is written."));
  }
  const char* query = psprintf(
      "SELECT action, layer, rows, pg_catalog.format('%%s: %%s', shard_name, reason) AS reason "
      "FROM %s(shard, %s)",
      function, column_literal(attachment, attachment.geom));
  constexpr std::array<Oid, 5> kTypes{TEXTOID, TEXTOID, INT4OID, INT8OID, TEXTOID};
  for_each_row(
      psprintf("SELECT failure, s.* FROM (%s) AS asked, pg_catalog.jsonb_to_record(answer) "
               "AS s (action text, layer integer, rows bigint, reason text)",
               ask_shards_sql(attachment.relid, query)),
      kTypes, [&](std::span<const NullableDatum> row) {
        if (!row[0].isnull) {
          ereport(
              ERROR, errcode(ERRCODE_CONNECTION_EXCEPTION),
              errmsg("not all shards of \"%s\" were maintained", get_rel_name(attachment.relid)),
              errdetail("%s", TextDatumGetCString(row[0].value)),
              errhint("The other nodes keep what they have done. Call %s again.", function));
        }
        results.add({value(ObjectIdGetDatum(attachment.relid)), row[1], row[2], row[3], row[4]});
      });
}

}  // namespace lss

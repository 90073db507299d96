#include "pg/preflight/workload.h"

#include "pg/base/sql.h"
#include "pg/catalog/access.h"

extern "C" {
#include "access/table.h"
#include "pgstat.h"
}

namespace lss {
namespace {

using Severity = Finding::Severity;

// Fewer updates or scans than this are a load or a trial, and say nothing of the table's use.
constexpr double kEnough = 1000;
// A move is about twice as fast as under GiST, and an insert or a delete takes a tenth longer.
constexpr double kOtherWritesPerMove = 5;
constexpr int kRoomyFillfactor = 90;

double count_of(PGFunction function, Oid relid) {
  return static_cast<double>(DatumGetInt64(DirectFunctionCall1(function, ObjectIdGetDatum(relid))));
}

struct Use {
  double updates = 0;
  double hot = 0;
  double inserts = 0;
  double deletes = 0;
  double scans = 0;
  Vector<Oid> full;  // the tables whose pages are filled to the brim

  void add(Oid relid) {
    updates += count_of(pg_stat_get_tuples_updated, relid);
    hot += count_of(pg_stat_get_tuples_hot_updated, relid);
    inserts += count_of(pg_stat_get_tuples_inserted, relid);
    deletes += count_of(pg_stat_get_tuples_deleted, relid);
    scans += count_of(pg_stat_get_numscans, relid);
    Relation table = table_open(relid, NoLock);
    const List* indexes = RelationGetIndexList(table);
    for (int i = 0; i < list_length(indexes); ++i) {
      scans += count_of(pg_stat_get_numscans, list_nth_oid(indexes, i));
    }
    if (RelationGetFillFactor(table, HEAP_DEFAULT_FILLFACTOR) > kRoomyFillfactor) {
      full.push_back(relid);
    }
    table_close(table, NoLock);
  }
};

}  // namespace

void judge_workload(const Candidate& candidate, bool is_indexed, Vector<Finding>& findings) {
  Use use;
  for (const Oid leaf : storage_of(candidate.relid, NoLock)) use.add(leaf);
  const char* table = table_sql(candidate.relid);
  const double moves = is_indexed ? use.updates - use.hot : use.updates;
  const bool is_in_use = use.updates >= kEnough || use.scans >= kEnough;
  const bool gains = moves * kOtherWritesPerMove >= use.inserts + use.deletes && moves > 0;
  // Only where lss is to take the place of an index is there something to lose.
  const Severity at_stake = is_in_use && is_indexed ? Severity::kWarning : Severity::kNote;

  if (!use.full.empty()) {
    findings.push_back(
        {gains ? at_stake : Severity::kNote, "fillfactor", table_sql(use.full[0]),
         "the table's pages keep little room for heap-only updates",
         psprintf("ALTER TABLE %s SET (fillfactor = 80);%s It applies to the rows that are there "
                  "when the table is rewritten, as by lss.attach or VACUUM FULL.",
                  table_sql(use.full[0]),
                  use.full.size() > 1 ? " Do the same for the other partitions." : "")});
  }

  const char* counts =
      psprintf("%.0f updates may have been moves, against %.0f inserts and %.0f deletes", moves,
               use.inserts, use.deletes);
  if (!is_in_use) {
    findings.push_back({Severity::kNote, "gain", table,
                        "the statistics show too little use of the table to suggest a gain or none",
                        "Ask again when it has been in use, on the server that holds its rows."});
  } else if (gains) {
    findings.push_back({Severity::kNote, "gain", table,
                        psprintf("the statistics suggest a gain: %s", counts), nullptr});
  } else {
    findings.push_back({at_stake, "gain", table,
                        psprintf("the statistics suggest no gain: %s", counts),
                        "lss saves only on moves. GiST suits geometries that rarely change."});
  }
}

}  // namespace lss

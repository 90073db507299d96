#include "pg/watch/run/fingerprint.h"

#include "pg/catalog/access.h"
#include "pg/catalog/dependents.h"
#include "pg/live/store/taps.h"
#include "pg/postgis/names.h"

extern "C" {
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "common/hashfn.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

constexpr int kRowTriggers = 3;

void add(Fingerprint& print, std::uint64_t value) {
  print.hash = hash_combine64(print.hash * 0x9E3779B97F4A7C15U, value);
}

Oid watch_of_row(HeapTuple row) {
  Relation catalog = table_open(TriggerRelationId, AccessShareLock);
  bool isnull = false;
  const Datum condition =
      heap_getattr(row, Anum_pg_trigger_tgqual, RelationGetDescr(catalog), &isnull);
  table_close(catalog, AccessShareLock);
  Trigger trigger{};
  trigger.tgqual = isnull ? nullptr : TextDatumGetCString(condition);
  return watch_of_trigger(trigger);
}

// A trigger that is switched off and on again has a new version of its row.
void add_table(Fingerprint& print, Oid relid, Oid watch) {
  HeapTuple table = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(relid));
  if (table == nullptr) return;
  add(print, relid);
  add(print, form_of<FormData_pg_class>(table).relfilenode);
  int working = 0;
  scan_catalog(TriggerRelationId, TriggerRelidNameIndexId, {{Anum_pg_trigger_tgrelid, relid}},
               [&](HeapTuple row) {
                 const auto& trigger = form_of<FormData_pg_trigger>(row);
                 const std::string_view function =
                     function_name_in(trigger.tgfoid, names().lss_schema);
                 const bool is_ours = function == "tell_watch" && watch_of_row(row) == watch;
                 if (is_ours || function == "note_write")
                   add(print, HeapTupleHeaderGetRawXmin(row->t_data));
                 if (is_ours && TRIGGER_FOR_ROW(trigger.tgtype) && trigger.tgattr.dim1 == 0 &&
                     trigger.tgenabled == TRIGGER_FIRES_ALWAYS) {
                   ++working;
                 }
               });
  if (working < kRowTriggers &&
      form_of<FormData_pg_class>(table).relkind != RELKIND_PARTITIONED_TABLE)
    print.unseen = relid;
}

}  // namespace

Fingerprint Fingerprint::of(const Definition& definition) {
  Fingerprint print;
  for (const Definition::Source& source : definition.all_sources()) {
    for (const Oid relid : with_partitions(source.relid, NoLock))
      add_table(print, relid, definition.watch);
  }
  return print;
}

}  // namespace lss

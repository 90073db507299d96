#include "pg/ddl/watch_triggers.h"

#include "pg/base/sql.h"
#include "pg/catalog/dependents.h"
#include "pg/ddl/triggers.h"
#include "pg/live/store/taps.h"

extern "C" {
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "mb/pg_wchar.h"
#include "parser/parser.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

constexpr int kMostOfName = 44;

// It sorts before lss_track, whose condition ends the pending values that ours gives as the old
// ones.
const char* free_name(Oid relid, Oid watch, const char* what) {
  const char* watch_name = get_rel_name(watch);
  const int length = pg_mbcliplen(watch_name, static_cast<int>(strlen(watch_name)), kMostOfName);
  const List* family = find_all_inheritors(relid, NoLock, nullptr);
  for (int attempt = 1;; ++attempt) {
    const char* name = psprintf("_lss_%.*s_%s%s", length, watch_name, what,
                                attempt == 1 ? "" : psprintf("%d", attempt));
    bool is_free = true;
    for (int i = 0; i < list_length(family); ++i)
      is_free &= !OidIsValid(get_trigger_oid(list_nth_oid(family, i), name, true));
    if (is_free) return quote_identifier(name);
  }
}

// Also for logical replication, and for loads under session_replication_role = replica.
void create(Oid relid, Oid watch, const char* what, const char* event, const char* each,
            const char* condition) {
  const char* sql =
      psprintf("CREATE TRIGGER %s %s ON %s FOR EACH %s WHEN (%s) EXECUTE FUNCTION lss.tell_watch()",
               free_name(relid, watch, what), event, table_sql(relid), each, condition);
  CreateTriggerFiringOn(
      castNode(CreateTrigStmt, linitial_node(RawStmt, raw_parser(sql, RAW_PARSE_DEFAULT))->stmt),
      sql, relid, InvalidOid, InvalidOid, InvalidOid, InvalidOid, InvalidOid, nullptr, false, false,
      TRIGGER_FIRES_ALWAYS);
  CommandCounterIncrement();
}

void create_on(const Definition& definition, int number) {
  const Definition::Source& source = definition.sources[number];
  const Oid relid = source.relid;
  const bool expires = number == 0 && definition.rule.expire > 0;
  const auto values = [&](const char* row, const List* columns) {
    const char* list = psprintf("%s.%s", row, column_sql(relid, source.key->varattno));
    for (const Var* var : items<Var>(columns))
      list = psprintf("%s, %s.%s", list, row, column_sql(relid, var->varattno));
    return list;
  };
  const auto tap = [&](const char* what, const char* event, Moment moment, const char* arguments) {
    create(
        relid, definition.watch, what, psprintf("AFTER %s", event), "ROW",
        psprintf("lss.capture('%u', %d, %u, %d, %s.tableoid, %s)", definition.watch, number,
                 expires ? watch::column_bit(definition.rule.sides[watch::kA].shape) : 0,
                 static_cast<int>(moment), moment == Moment::kDelete ? "OLD" : "NEW", arguments));
  };
  tap("insert", "INSERT", Moment::kInsert, values("NEW", source.columns));
  tap("update", "UPDATE", Moment::kUpdate,
      psprintf("%s, %s", values("OLD", source.columns), values("NEW", source.columns)));
  tap("delete", "DELETE", Moment::kDelete, values("OLD", source.columns));
  if (expires) {
    tap("touch",
        psprintf("UPDATE OF %s", column_sql(relid, definition.sides[watch::kA].shape->varattno)),
        Moment::kTouch, values("OLD", NIL));
  }
  // Partitions do not get copies of a statement's trigger.
  const List* family = find_all_inheritors(relid, NoLock, nullptr);
  for (int i = 0; i < list_length(family); ++i) {
    if (get_rel_relkind(list_nth_oid(family, i)) != RELKIND_RELATION) continue;
    create(list_nth_oid(family, i), definition.watch, "truncate", "BEFORE TRUNCATE", "STATEMENT",
           psprintf("'%u'::pg_catalog.regclass IS NOT NULL", definition.watch));
  }
}

}  // namespace

void create_watch_triggers(const Definition& definition) {
  for (int source = 0; source < std::ssize(definition.all_sources()); ++source)
    create_on(definition, source);
}

Vector<Oid> tables_with_triggers_of(Oid watch) {
  Vector<Oid> tables;
  for_each_dependent(RelationRelationId, watch, TriggerRelationId, [&](Oid trigger) {
    scan_catalog(TriggerRelationId, TriggerOidIndexId, {{Anum_pg_trigger_oid, trigger}},
                 [&](HeapTuple row) {
                   const Oid relid = form_of<FormData_pg_trigger>(row).tgrelid;
                   if (relid != watch && std::ranges::count(tables, relid) == 0)
                     tables.push_back(relid);
                 });
  });
  return tables;
}

void drop_watch_triggers(Oid watch) {
  for (const Oid relid : tables_with_triggers_of(watch)) {
    for (const Trigger& trigger : triggers_of(relid)) {
      if (is_watch_trigger(trigger) && watch_of_trigger(trigger) == watch) drop_trigger(&trigger);
    }
    CommandCounterIncrement();
  }
}

}  // namespace lss

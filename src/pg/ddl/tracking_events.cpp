// Event triggers: DDL on tracked tables.
#include "pg/base/boundary.h"

#include "pg/base/sql.h"
#include "pg/jobs/tasks.h"
#include "pg/live/flush/flush.h"

extern "C" {
#include "access/table.h"
#include "catalog/namespace.h"
#include "commands/event_trigger.h"
#include "commands/tablecmds.h"
#include "commands/trigger.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// Takes the lock that the command is about to take, if it is going to get that far.
const Tracking* lock_if_tracked(const RangeVar* name, LOCKMODE lock) {
  const Oid relid = RangeVarGetRelid(name, NoLock, true);
  if (get_rel_relkind(relid) != RELKIND_RELATION || !owns_table(relid, GetUserId())) return nullptr;
  LockRelationOid(relid, lock);
  return get_rel_relkind(relid) == RELKIND_RELATION ? tracking_of(relid) : nullptr;
}

// Without its guard, the tracking would pass to another attached column.
bool removes_part_of(const Tracking& tracking, const AlterTableCmd& command) {
  if (command.subtype == AT_DropConstraint) {
    return tracking.guard != nullptr && strcmp(command.name, tracking.guard) == 0;
  }
  if (command.subtype != AT_DropColumn && command.subtype != AT_AlterColumnType) return false;
  const AttrNumber column = get_attnum(tracking.relid, command.name);
  return column > 0 && (column == tracking.id || column == tracking.geom || column == tracking.iv);
}

// The command may add a constraint, rewrite the rows or switch our triggers off.
void before_alter(const AlterTableStmt& statement) {
  const LOCKMODE lock = AlterTableGetLockLevel(statement.cmds);
  if (lock < ShareRowExclusiveLock) return;
  const Tracking* tracking = lock_if_tracked(statement.relation, lock);
  if (tracking == nullptr) return;
  for (const AlterTableCmd* command : items<AlterTableCmd>(statement.cmds)) {
    if (removes_part_of(*tracking, *command)) {
      ereport(
          ERROR, errcode(ERRCODE_OBJECT_IN_USE),
          errmsg("\"%s\" is tracked, which needs its %s \"%s\"", get_rel_name(tracking->relid),
                 command->subtype == AT_DropConstraint ? "constraint" : "column", command->name),
          errhint("Call lss.untrack first."));
    }
  }
  flush_for_alter(*tracking);
}

void before_drop_trigger(const List* name) {
  if (list_length(name) < 2) return;
  const Tracking* tracking = lock_if_tracked(
      makeRangeVarFromNameList(list_truncate(list_copy(name), list_length(name) - 1)),
      AccessExclusiveLock);
  if (tracking == nullptr) return;
  Relation table = table_open(tracking->relid, NoLock);
  const TriggerDesc* triggers = CopyTriggerDesc(table->trigdesc);
  table_close(table, NoLock);
  for (const Trigger& trigger : std::span(triggers->triggers, triggers->numtriggers)) {
    if (strcmp(trigger.tgname, strVal(llast(name))) == 0 && is_tracking_trigger(trigger)) {
      flush_and_close(*tracking);
    }
  }
}

Node* statement_of(FunctionCallInfo fcinfo) {
  if (!CALLED_AS_EVENT_TRIGGER(fcinfo)) elog(ERROR, "not called as an event trigger");
  return reinterpret_cast<EventTriggerData*>(fcinfo->context)->parsetree;
}

}  // namespace

LSS_FUNCTION(lss_flush_before_ddl) {
  Node* statement = statement_of(fcinfo);
  if (IsA(statement, AlterTableStmt)) before_alter(*castNode(AlterTableStmt, statement));
  // The trigger knows its column by the name of a constraint.
  if (IsA(statement, RenameStmt) &&
      castNode(RenameStmt, statement)->renameType == OBJECT_TABCONSTRAINT) {
    const RangeVar* table = castNode(RenameStmt, statement)->relation;
    if (const Tracking* tracking = lock_if_tracked(table, AccessExclusiveLock)) {
      flush_and_close(*tracking);
    }
  }
  if (IsA(statement, DropStmt) && castNode(DropStmt, statement)->removeType == OBJECT_TRIGGER) {
    for (const List* name : items<List>(castNode(DropStmt, statement)->objects)) {
      before_drop_trigger(name);
    }
  }
  PG_RETURN_VOID();
}

// The flush task frees a table's entries once it finds that the drop has committed.
LSS_FUNCTION(lss_free_after_drop) {
  statement_of(fcinfo);
  const char* dropped =
      "SELECT 1 FROM pg_event_trigger_dropped_objects() WHERE object_type = 'trigger'";
  if (query_value(dropped).isnull) PG_RETURN_VOID();
  for (const Listing& it : list_positions()) {
    if (it.database == MyDatabaseId &&
        !query_value(psprintf("%s AND objid = %u", dropped, it.tracking)).isnull) {
      schedule_task(TaskKind::kFlush, it.relid, GetCurrentTimestamp());
    }
  }
  PG_RETURN_VOID();
}

}  // namespace lss

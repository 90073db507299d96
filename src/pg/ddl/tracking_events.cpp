#include "pg/ddl/tracking_events.h"

#include "pg/base/boundary.h"
#include "pg/base/sql.h"
#include "pg/ddl/inbox_table.h"
#include "pg/ddl/live_view.h"
#include "pg/ddl/tracking_triggers.h"
#include "pg/ddl/triggers.h"
#include "pg/ddl/watch_events.h"
#include "pg/jobs/tasks.h"
#include "pg/live/flush/flush.h"
#include "pg/live/store/companions.h"

extern "C" {
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "commands/event_trigger.h"
#include "commands/tablecmds.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

bool is_own_table(Oid relid) {
  return get_rel_relkind(relid) == RELKIND_RELATION && owns_table(relid, GetUserId());
}

// The table that a command names and those that inherit from it, if the command is going to get
// that far.
Vector<Oid> tables_of(const RangeVar* name) {
  Vector<Oid> tables;
  const Oid relid = RangeVarGetRelid(name, NoLock, true);
  if (!is_own_table(relid)) return tables;
  const List* family =
      name->inh ? find_all_inheritors(relid, NoLock, nullptr) : list_make1_oid(relid);
  for (int i = 0; i < list_length(family); ++i) {
    if (is_own_table(list_nth_oid(family, i))) tables.push_back(list_nth_oid(family, i));
  }
  return tables;
}

// Takes the lock that the command is about to take.
const Tracking* lock_if_tracked(Oid relid, LOCKMODE lock) {
  if (!is_own_table(relid)) return nullptr;
  LockRelationOid(relid, lock);
  return get_rel_relkind(relid) == RELKIND_RELATION ? tracking_of(relid) : nullptr;
}

bool drops_or_retypes(const AlterTableCmd* command) {
  return command->subtype == AT_DropColumn || command->subtype == AT_AlterColumnType;
}

// Null unless it is an ALTER TABLE with such a command.
const AlterTableStmt* as_alter(const Node* statement, bool (*is_wanted)(const AlterTableCmd*)) {
  if (!IsA(statement, AlterTableStmt)) return nullptr;
  const auto* alter = reinterpret_cast<const AlterTableStmt*>(statement);
  return std::ranges::any_of(items<AlterTableCmd>(alter->cmds), is_wanted) ? alter : nullptr;
}

const RenameStmt* as_renaming(const Node* statement, ObjectType kind) {
  const auto* rename = reinterpret_cast<const RenameStmt*>(statement);
  return IsA(statement, RenameStmt) && rename->renameType == kind ? rename : nullptr;
}

[[noreturn]] void refuse_loss_of_carried(const Tracking& tracking, const char* column) {
  ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
          errmsg("\"%s\" is tracked, and carries its column \"%s\"", get_rel_name(tracking.relid),
                 column),
          errhint("First call lss.track with a carry and a time_column that leave it out."));
}

// Without its guard, the tracking would pass to another attached column.
bool removes_part_of(const Tracking& tracking, const AlterTableCmd& command) {
  if (command.subtype == AT_DropConstraint) {
    return tracking.guard != nullptr && strcmp(command.name, tracking.guard) == 0;
  }
  if (!drops_or_retypes(&command) && command.subtype != AT_DropExpression) return false;
  const AttrNumber column = get_attnum(tracking.relid, command.name);
  return column > 0 && (column == tracking.id || column == tracking.geom || column == tracking.iv);
}

void refuse_what_breaks(const Tracking& tracking, const AlterTableCmd& command) {
  if (removes_part_of(tracking, command)) {
    ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
            errmsg("\"%s\" is tracked, which needs its %s \"%s\"", get_rel_name(tracking.relid),
                   command.subtype == AT_DropConstraint ? "constraint" : "column", command.name),
            errhint("Call lss.untrack first."));
  }
  if (command.subtype == AT_DropColumn && tracking.settings.carries(command.name)) {
    refuse_loss_of_carried(tracking, command.name);
  }
}

void make_way_for(const AlterTableStmt& statement, const Tracking& tracking) {
  const Oid view = tracking.is_usable() ? find_live_view(tracking.relid) : InvalidOid;
  const auto is_in_the_way = [&](const AlterTableCmd* command) {
    return drops_or_retypes(command) &&
           view_reads(view, tracking.relid, get_attnum(tracking.relid, command->name));
  };
  if (OidIsValid(view) &&
      std::ranges::any_of(items<AlterTableCmd>(statement.cmds), is_in_the_way)) {
    hollow_live_view(view, tracking.relid, tracking.geom);
  }
}

// The view and the inbox go to a new owner with their table.
void prepare_for(const AlterTableCmd& command, Oid relid) {
  if (command.subtype == AT_DropConstraint || command.subtype == AT_DropNotNull) {
    note_dropped_constraint(relid);
  }
  if (command.subtype != AT_ChangeOwner) return;
  const Oid owner = get_rolespec_oid(command.newowner, false);
  for (const Oid companion : {find_inbox(relid), find_live_view(relid)}) {
    if (!OidIsValid(companion) || !owns_table(companion, GetUserId())) continue;
    run_sql("ALTER TABLE %s OWNER TO %s", table_sql(companion),
            quote_identifier(GetUserNameFromId(owner, false)));
  }
}

// The command may add a constraint, rewrite the rows or switch our triggers off.
void before_alter(const AlterTableStmt& statement) {
  const LOCKMODE lock = AlterTableGetLockLevel(statement.cmds);
  if (lock < ShareRowExclusiveLock) return;
  const std::span<AlterTableCmd*> commands = items<AlterTableCmd>(statement.cmds);
  const bool changes_columns = std::ranges::any_of(commands, drops_or_retypes);
  const bool reaches_children =
      changes_columns || std::ranges::any_of(commands, [](const AlterTableCmd* it) {
        return it->subtype == AT_AddColumn || it->subtype == AT_DropExpression ||
               it->subtype == AT_SetNotNull || it->subtype == AT_AddConstraint;
      });
  for (const Oid relid : tables_of(statement.relation)) {
    if (const Tracking* tracking = lock_if_tracked(relid, lock)) {
      for (const AlterTableCmd* command : commands) refuse_what_breaks(*tracking, *command);
      flush_for_alter(*tracking);
      for (const AlterTableCmd* command : commands) prepare_for(*command, relid);
      if (changes_columns) make_way_for(statement, *tracking);
    }
    if (!reaches_children) break;
  }
}

void after_change_of_columns(const AlterTableStmt& statement, const Tracking& tracking) {
  const char* time_column = tracking.settings.time_column;
  if (time_column != nullptr && !tracking.fields.time)
    refuse_loss_of_carried(tracking, time_column);
  const Oid view = find_live_view(tracking.relid);
  if (OidIsValid(view) && !view_reads(view, tracking.relid, tracking.geom)) {
    const bool cascade =
        std::ranges::any_of(items<AlterTableCmd>(statement.cmds),
                            [](const AlterTableCmd* it) { return it->behavior == DROP_CASCADE; });
    remake_live_view(view, tracking.relid, tracking.geom, cascade);
  }
  if (OidIsValid(find_inbox(tracking.relid))) define_inbox(tracking);
}

// The settings and the inbox know columns by name. The fields stay the same.
void after_renaming_column(const RenameStmt& statement, const Tracking& tracking) {
  const Oid inbox = tracking.settings.has_inbox ? find_inbox(tracking.relid) : InvalidOid;
  if (OidIsValid(inbox) && get_attnum(inbox, statement.subname) > 0) {
    run_sql("ALTER FOREIGN TABLE %s RENAME COLUMN %s TO %s", table_sql(inbox),
            quote_identifier(statement.subname), quote_identifier(statement.newname));
  }
  if (!tracking.settings.carries(statement.subname)) return;
  const auto renamed = [&](const char* name) {
    return name != nullptr && strcmp(name, statement.subname) == 0 ? statement.newname : name;
  };
  TrackSettings settings = tracking.settings;
  settings.carry = NIL;
  for (const char* name : items<char>(tracking.settings.carry)) settings.carry_too(renamed(name));
  settings.time_column = renamed(settings.time_column);
  define_tracking_triggers(tracking.relid, settings);
}

void before_drop_trigger(const List* name) {
  if (list_length(name) < 2) return;
  const RangeVar* table =
      makeRangeVarFromNameList(list_truncate(list_copy(name), list_length(name) - 1));
  const Tracking* tracking =
      lock_if_tracked(RangeVarGetRelid(table, NoLock, true), AccessExclusiveLock);
  if (tracking == nullptr) return;
  for (const Trigger& trigger : triggers_of(tracking->relid)) {
    if (strcmp(trigger.tgname, strVal(llast(name))) == 0 && is_tracking_trigger(trigger)) {
      flush_and_close(*tracking);
    }
  }
}

// DROP TYPE ... CASCADE and the like take a column with no ALTER TABLE, and so with no flush.
void after_loss_of_column(const Tracking& tracking) {
  for (const char* name : items<char>(tracking.settings.carry)) {
    if (get_attnum(tracking.relid, name) <= 0) refuse_loss_of_carried(tracking, name);
  }
  Positions* positions = tracking.is_usable() ? tracking.positions() : nullptr;
  if (positions == nullptr) return;
  bool has_other_form = false;
  positions->for_each([&](Entry& entry) {
    entry.close();
    const Position* position = entry.pending();
    has_other_form |= position != nullptr && position->form() != tracking.fields.form;
  });
  if (has_other_form) {
    ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
            errmsg("pending positions of \"%s\" hold a column that this command drops",
                   get_rel_name(tracking.relid)),
            errhint("Drop the generated column with ALTER TABLE first."));
  }
}

Node* statement_of(FunctionCallInfo fcinfo) {
  if (!CALLED_AS_EVENT_TRIGGER(fcinfo)) elog(ERROR, "not called as an event trigger");
  return reinterpret_cast<EventTriggerData*>(fcinfo->context)->parsetree;
}

}  // namespace

void lock_companions(Oid relid) {
  if (!is_own_table(relid)) return;
  for (const Oid companion : {find_inbox(relid), find_live_view(relid)}) {
    if (OidIsValid(companion)) LockRelationOid(companion, AccessExclusiveLock);
  }
}

void lock_companions_for(const Node* statement) {
  const AlterTableStmt* alter = as_alter(statement, [](const AlterTableCmd* it) {
    return drops_or_retypes(it) || it->subtype == AT_ChangeOwner;
  });
  const RenameStmt* rename = as_renaming(statement, OBJECT_COLUMN);
  if (alter == nullptr && rename == nullptr) return;
  for (const Oid relid : tables_of(alter != nullptr ? alter->relation : rename->relation)) {
    lock_companions(relid);
  }
}

void follow_on_tracked_tables(const Node* statement) {
  const AlterTableStmt* alter = as_alter(statement, drops_or_retypes);
  const RenameStmt* rename = as_renaming(statement, OBJECT_COLUMN);
  if (alter == nullptr && rename == nullptr) return;
  for (const Oid relid : tables_of(alter != nullptr ? alter->relation : rename->relation)) {
    const Tracking* tracking = lock_if_tracked(relid, AccessShareLock);
    if (tracking == nullptr || !tracking->is_usable()) continue;
    if (alter != nullptr) after_change_of_columns(*alter, *tracking);
    if (rename != nullptr) after_renaming_column(*rename, *tracking);
  }
}

LSS_FUNCTION(lss_flush_before_ddl) {
  Node* statement = statement_of(fcinfo);
  lock_companions_for(statement);
  refuse_what_breaks_watches(statement);
  if (IsA(statement, AlterTableStmt)) before_alter(*castNode(AlterTableStmt, statement));
  // The trigger knows its column by the name of a constraint.
  if (const RenameStmt* rename = as_renaming(statement, OBJECT_TABCONSTRAINT)) {
    const Oid relid = RangeVarGetRelid(rename->relation, NoLock, true);
    if (const Tracking* tracking = lock_if_tracked(relid, AccessExclusiveLock)) {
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
  const auto has_dropped = [](const char* kind, const char* condition) {
    return !query_value(psprintf("SELECT 1 FROM pg_event_trigger_dropped_objects()"
                                 " WHERE object_type = '%s' AND %s",
                                 kind, condition))
                .isnull;
  };
  if (has_dropped("rule", "true")) drop_rest_of_watches();
  if (has_dropped("table constraint", "normal")) drop_orphan_inboxes();
  const auto next_that_lost_a_column = [](Oid after) {
    return query_value(
        psprintf("SELECT min(objid) FROM pg_event_trigger_dropped_objects()"
                 " WHERE object_type = 'table column' AND objid > '%u'",
                 after));
  };
  for (NullableDatum it = next_that_lost_a_column(InvalidOid); !it.isnull;
       it = next_that_lost_a_column(DatumGetObjectId(it.value))) {
    if (get_rel_relkind(DatumGetObjectId(it.value)) != RELKIND_RELATION) continue;
    if (const Tracking* tracking = tracking_of(DatumGetObjectId(it.value))) {
      after_loss_of_column(*tracking);
    }
  }
  if (!has_dropped("trigger", "true")) PG_RETURN_VOID();
  for (const Listing& it : list_positions()) {
    if (it.database == MyDatabaseId &&
        has_dropped("trigger", psprintf("objid = %u", it.tracking))) {
      schedule_task(TaskKind::kFlush, it.relid, GetCurrentTimestamp());
    }
  }
  PG_RETURN_VOID();
}

}  // namespace lss

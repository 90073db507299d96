#include "pg/ddl/watch_events.h"

#include "pg/base/sql.h"
#include "pg/catalog/dependents.h"
#include "pg/ddl/triggers.h"
#include "pg/ddl/watch_triggers.h"
#include "pg/live/store/taps.h"
#include "pg/watch/feed/backlog_table.h"

extern "C" {
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/indexing.h"
#include "catalog/namespace.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_trigger.h"
#include "commands/tablecmds.h"
#include "commands/trigger.h"
#include "storage/lmgr.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

[[noreturn]] void refuse(Oid watch, Oid relid, const char* what, const char* name) {
  ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
          errmsg("the watch \"%s\" needs the %s \"%s\" of \"%s\"", get_rel_name(watch), what, name,
                 get_rel_name(relid)),
          errhint("Remove the watch with lss.unwatch first."));
}

// Takes the lock that the command is about to take, if it is going to get that far.
Oid lock_table(const RangeVar* name, LOCKMODE lock) {
  const Oid relid = RangeVarGetRelid(name, NoLock, true);
  const auto is_table = [relid] {
    return get_rel_relkind(relid) == RELKIND_RELATION ||
           get_rel_relkind(relid) == RELKIND_PARTITIONED_TABLE;
  };
  if (!is_table() || !owns_table(relid, GetUserId())) return InvalidOid;
  LockRelationOid(relid, lock);
  return is_table() ? relid : InvalidOid;
}

bool is_primary_key(Oid relid, const char* name) {
  const Oid constraint = get_relation_constraint_oid(relid, name, true);
  Oid primary = InvalidOid;
  get_primary_key_attnos(relid, true, &primary);
  return OidIsValid(constraint) && constraint == primary;
}

bool may_break(const AlterTableCmd* command) {
  return command->subtype == AT_DropColumn || command->subtype == AT_AlterColumnType ||
         command->subtype == AT_DropConstraint;
}

void before_alter(const AlterTableStmt& statement) {
  const std::span<AlterTableCmd*> commands = items<AlterTableCmd>(statement.cmds);
  if (std::ranges::none_of(commands, may_break)) return;
  const Oid relid = lock_table(statement.relation, AlterTableGetLockLevel(statement.cmds));
  if (!OidIsValid(relid)) return;
  Relation table = table_open(relid, NoLock);
  const std::span<const Tap> taps = taps_of(table);
  table_close(table, NoLock);
  for (const Tap& tap : taps) {
    for (const AlterTableCmd* command : commands) {
      if (command->subtype == AT_DropConstraint) {
        if (is_primary_key(relid, command->name))
          refuse(tap.watch, relid, "primary key", command->name);
      } else if (may_break(command)) {
        const AttrNumber column = get_attnum(relid, command->name);
        if (column == tap.key || std::ranges::count(tap.columns, column, &Field::column) > 0) {
          refuse(tap.watch, relid, "column", command->name);
        }
      }
    }
  }
}

// Scripts that refresh every materialized view would empty it.
void before_refresh(const RefreshMatViewStmt& statement) {
  if (!BacklogTable::is_there() ||
      RangeVarGetRelid(statement.relation, NoLock, true) != BacklogTable::relid() ||
      list_watches().empty()) {
    return;
  }
  ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
          errmsg("lss.backlog_store holds the changes that watches have yet to judge"),
          errhint("Leave the schema lss out when you refresh materialized views."));
}

// The changes that wait for a watch can be read only by the definition that they were written for.
void before_new_rule(const RangeVar* table, const char* name) {
  if (strcmp(name, kWatchRule) != 0 || !BacklogTable::is_there()) return;
  const Oid watch = lock_table(table, AccessExclusiveLock);
  if (!OidIsValid(watch)) return;
  PushActiveSnapshot(GetLatestSnapshot());
  BacklogTable backlog(AccessShareLock);
  const bool has_changes = backlog.next_watch(watch - 1) == watch;
  backlog.close();
  PopActiveSnapshot();
  if (!has_changes && !Definition::is_there(watch)) return;
  ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
          errmsg("the watch \"%s\" cannot be given another definition", get_rel_name(watch)),
          errhint("Remove the watch with lss.unwatch, and make it again."));
}

void before_drop_trigger(const List* name) {
  if (list_length(name) < 2) return;
  const Oid relid =
      lock_table(makeRangeVarFromNameList(list_truncate(list_copy(name), list_length(name) - 1)),
                 AccessExclusiveLock);
  if (!OidIsValid(relid)) return;
  for (const Trigger& trigger : triggers_of(relid)) {
    if (strcmp(trigger.tgname, strVal(llast(name))) != 0 || !is_watch_trigger(trigger)) continue;
    // pg_restore --clean drops the triggers one by one, and is known by this setting.
    if (check_function_bodies && Definition::is_there(watch_of_trigger(trigger))) {
      refuse(watch_of_trigger(trigger), relid, "trigger", trigger.tgname);
    }
  }
}

// The first table that is still there and has lost a rule or constraint of this name; or invalid.
Oid next_bereft(const char* type, const char* condition, Oid after) {
  const char* found = query_text(
      psprintf("SELECT min(c.oid) FROM pg_event_trigger_dropped_objects() d"
               " JOIN pg_namespace n ON n.nspname = d.address_names[1]"
               " JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = d.address_names[2] AND "
               "c.relkind = 'r'"
               " WHERE d.object_type = '%s' AND d.address_names[3] = '%s' AND %s AND c.oid > '%u'",
               type, kWatchRule, condition, after));
  return found == nullptr ? InvalidOid : atooid(found);
}

void drop_table(Oid relid) {
  const ObjectAddress address{RelationRelationId, relid, 0};
  performDeletion(&address, DROP_CASCADE, PERFORM_DELETION_QUIETLY);
  CommandCounterIncrement();
}

const RangeVar* parent_of_new_partition(const Node* statement) {
  if (IsA(statement, CreateStmt)) {
    const auto& create = *reinterpret_cast<const CreateStmt*>(statement);
    return create.partbound == nullptr ? nullptr : linitial_node(RangeVar, create.inhRelations);
  }
  if (!IsA(statement, AlterTableStmt)) return nullptr;
  const auto& alter = *reinterpret_cast<const AlterTableStmt*>(statement);
  const bool attaches = std::ranges::count(items<AlterTableCmd>(alter.cmds), AT_AttachPartition,
                                           &AlterTableCmd::subtype) > 0;
  return attaches ? alter.relation : nullptr;
}

// A partition can come, be written and go before the watcher looks. New versions of the rows of its
// parent's triggers change the fingerprint for good.
void mark_arrival(const RangeVar* parent) {
  const Oid relid = lock_table(parent, ShareUpdateExclusiveLock);
  if (!OidIsValid(relid)) return;
  for (const Trigger& trigger : triggers_of(relid)) {
    if (!is_watch_trigger(trigger)) continue;
    Relation catalog = table_open(TriggerRelationId, RowExclusiveLock);
    HeapTuple row = get_catalog_object_by_oid(catalog, Anum_pg_trigger_oid, trigger.tgoid);
    if (row != nullptr) CatalogTupleUpdate(catalog, &row->t_self, row);
    table_close(catalog, RowExclusiveLock);
  }
  CommandCounterIncrement();
}

}  // namespace

void refuse_what_breaks_watches(const Node* statement) {
  if (IsA(statement, RefreshMatViewStmt))
    before_refresh(*reinterpret_cast<const RefreshMatViewStmt*>(statement));
  if (IsA(statement, AlterTableStmt))
    before_alter(*reinterpret_cast<const AlterTableStmt*>(statement));
  if (const auto* rule = reinterpret_cast<const RuleStmt*>(statement); IsA(statement, RuleStmt))
    before_new_rule(rule->relation, rule->rulename);
  const auto* rename = reinterpret_cast<const RenameStmt*>(statement);
  if (IsA(statement, RenameStmt) && rename->renameType == OBJECT_RULE)
    before_new_rule(rename->relation, rename->newname);
  const auto* drop = reinterpret_cast<const DropStmt*>(statement);
  if (!IsA(statement, DropStmt) || drop->removeType != OBJECT_TRIGGER) return;
  for (const List* name : items<List>(drop->objects)) before_drop_trigger(name);
}

// A plain ENABLE, as in ENABLE TRIGGER ALL, makes a trigger sleep during replication.
void follow_on_watched_tables(const Node* statement) {
  if (const RangeVar* parent = parent_of_new_partition(statement)) return mark_arrival(parent);
  // A restore may have made the triggers first, and they did not count until now.
  if (IsA(statement, RuleStmt) && !check_function_bodies) return CacheInvalidateRelcacheAll();
  if (!IsA(statement, AlterTableStmt)) return;
  const auto& alter = *reinterpret_cast<const AlterTableStmt*>(statement);
  const auto enables = [](const AlterTableCmd* it) {
    return it->subtype == AT_EnableTrig || it->subtype == AT_EnableTrigAll ||
           it->subtype == AT_EnableTrigUser;
  };
  if (std::ranges::none_of(items<AlterTableCmd>(alter.cmds), enables)) return;
  const Oid relid = lock_table(alter.relation, ShareRowExclusiveLock);
  if (!OidIsValid(relid)) return;
  for (const Trigger& trigger : triggers_of(relid)) {
    if (is_watch_trigger(trigger) && trigger.tgenabled == TRIGGER_FIRES_ON_ORIGIN)
      fire_always(relid, trigger.tgname);
  }
}

// A cascade takes only the rule or the constraint that names what is dropped. The tables that had
// them go too, whoever owns them, as a materialized view would. A rule that is dropped by its name
// leaves plain tables.
void drop_rest_of_watches() {
  for (Oid it = next_bereft("rule", "d.original", 0); OidIsValid(it);
       it = next_bereft("rule", "d.original", it)) {
    if (check_function_bodies) drop_watch_triggers(it);
  }
  while (const Oid watch = next_bereft("rule", "d.normal AND NOT d.original", 0)) drop_table(watch);
  while (const Oid part = next_bereft("table constraint", "d.normal AND NOT d.original", 0))
    drop_table(part);
}

}  // namespace lss

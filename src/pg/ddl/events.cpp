// Event triggers: following the user's DDL on attached tables. No answer depends on them: where
// they do not run, the guard still refuses a wrong key.
#include "pg/ddl/events.h"

#include "pg/base/boundary.h"
#include "pg/catalog/store.h"
#include "pg/ddl/advice.h"
#include "pg/ddl/alter.h"
#include "pg/ddl/losses.h"
#include "pg/ddl/parts.h"
#include "pg/ddl/shard_events.h"
#include "pg/ddl/tracking_events.h"
#include "pg/ddl/triggers.h"
#include "pg/ddl/watch_events.h"

extern "C" {
#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_inherits.h"
#include "commands/event_trigger.h"
#include "executor/spi.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

object_access_hook_type previous_hook = nullptr;

Node* statement_of(FunctionCallInfo fcinfo) {
  if (!CALLED_AS_EVENT_TRIGGER(fcinfo)) elog(ERROR, "not called as an event trigger");
  return reinterpret_cast<EventTriggerData*>(fcinfo->context)->parsetree;
}

// False if CREATE TABLE IF NOT EXISTS has found the table.
bool is_new(Oid relid) {
  HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(relid));
  return tuple != nullptr &&
         TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(tuple->t_data));
}

// LIKE and INHERITS copy the constraint, but no trigger. A dump creates the trigger itself, after
// the rows: it spells the constraint out, or else is known by the setting that it starts with.
void after_create_table(const CreateStmt* statement) {
  const Oid relid = table_with_checks(statement->relation);
  if (!OidIsValid(relid) || !is_new(relid) || get_rel_relispartition(relid)) return;
  if (statement->inhRelations != NIL && !check_function_bodies) return;
  const std::span<Constraint*> spelled = items<Constraint>(statement->constraints);
  for (const Attachment& attachment : attachments_of(relid)) {
    if (attachment.trigger == nullptr &&
        std::none_of(spelled.begin(), spelled.end(), [&](const Constraint* it) {
          return it->conname != nullptr && strcmp(it->conname, attachment.constraint) == 0;
        })) {
      add_trigger(attachment, "");
    }
  }
}

// The trigger finds its constraint by name.
void after_rename_constraint(Oid relid, const RenameStmt* statement) {
  const List* family = find_all_inheritors(relid, AccessShareLock, nullptr);
  for (int i = 0; i < list_length(family); ++i) {
    const Oid member = list_nth_oid(family, i);
    for (const Attachment& attachment : attachments_of(member)) {
      if (strcmp(attachment.constraint, statement->newname) != 0) continue;
      const Trigger* old = trigger_for(member, statement->subname);
      if (old == nullptr || old->tgisclone) continue;
      drop_trigger(old);
      create_trigger(member, attachment.constraint, settings_of(old));
    }
  }
}

void after_rename(const RenameStmt* statement) {
  if (statement->renameType != OBJECT_TRIGGER && statement->renameType != OBJECT_TABCONSTRAINT) {
    return;
  }
  const Oid relid = table_with_checks(statement->relation);
  if (!OidIsValid(relid)) return;
  if (statement->renameType == OBJECT_TRIGGER) {
    keep_triggers_last(relid);
  } else {
    after_rename_constraint(relid, statement);
  }
}

// A key column goes with its geometry column, like an index.
void after_drop(Oid relid, AttrNumber column) {
  forget_attachment(relid, column);
  if (column == 0 || get_rel_name(relid) == nullptr) return;
  if (drop_orphan_triggers(relid) && owns_table(relid, GetUserId())) drop_leftovers(relid);
}

void on_object_access(ObjectAccessType access, Oid catalog, Oid object, int column, void* details) {
  if (previous_hook != nullptr) previous_hook(access, catalog, object, column, details);
  if (access == OAT_DROP && catalog == RelationRelationId && column == 0 &&
      get_rel_relkind(object) == RELKIND_RELATION &&
      get_rel_persistence(object) == RELPERSISTENCE_TEMP) {
    guarded([object] { forget_attachment(object, 0); });
  }
  if (access == OAT_DROP &&
      (static_cast<ObjectAccessDrop*>(details)->dropflags & PERFORM_DELETION_INTERNAL) == 0) {
    guarded([=] { note_drop(catalog, object); });
  }
}

}  // namespace

void install_drop_hook() {
  previous_hook = object_access_hook;
  object_access_hook = on_object_access;
}

LSS_FUNCTION(lss_before_ddl) {
  Node* statement = statement_of(fcinfo);
  lock_companions_for(statement);
  refuse_what_breaks_watches(statement);
  refuse_what_shards_break(statement);
  if (IsA(statement, AlterTableStmt)) before_alter_table(castNode(AlterTableStmt, statement));
  PG_RETURN_VOID();
}

LSS_FUNCTION(lss_after_ddl) {
  Node* statement = statement_of(fcinfo);
  if (IsA(statement, AlterTableStmt)) {
    after_alter_table(castNode(AlterTableStmt, statement));
  } else if (IsA(statement, CreateStmt)) {
    after_create_table(castNode(CreateStmt, statement));
  } else if (IsA(statement, RenameStmt)) {
    after_rename(castNode(RenameStmt, statement));
  } else if (IsA(statement, CreateTrigStmt)) {
    const Oid relid = table_with_checks(castNode(CreateTrigStmt, statement)->relation);
    if (OidIsValid(relid)) keep_triggers_last(relid);
  } else if (IsA(statement, CreateSubscriptionStmt)) {
    advise_on_subscription(castNode(CreateSubscriptionStmt, statement)->subname);
  } else if (IsA(statement, AlterSubscriptionStmt)) {
    advise_on_subscription(castNode(AlterSubscriptionStmt, statement)->subname);
  }
  follow_on_shards(statement);
  follow_on_tracked_tables(statement);
  follow_on_watched_tables(statement);
  PG_RETURN_VOID();
}

LSS_FUNCTION(lss_on_drop) {
  statement_of(fcinfo);
  warn_of_losses();
  SPI_connect();
  if (SPI_execute("SELECT objid, objsubid FROM pg_event_trigger_dropped_objects() "
                  "WHERE object_type IN ('table', 'table column')",
                  false, 0) != SPI_OK_SELECT) {
    elog(ERROR, "could not list the dropped objects");
  }
  const SPITupleTable* rows = SPI_tuptable;
  for (uint64 i = 0; i < rows->numvals; ++i) {
    bool isnull = false;
    const Datum relid = SPI_getbinval(rows->vals[i], rows->tupdesc, 1, &isnull);
    const Datum column = SPI_getbinval(rows->vals[i], rows->tupdesc, 2, &isnull);
    after_drop(DatumGetObjectId(relid), static_cast<AttrNumber>(DatumGetInt32(column)));
  }
  SPI_finish();
  PG_RETURN_VOID();
}

}  // namespace lss

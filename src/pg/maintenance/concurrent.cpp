// The rest of lss.attach(concurrently => true), which leaves every row on the top layer, with no
// index and with a constraint that is not validated. Readers use none of it until all is done.
//
// Rows are moved before the index is built, since those updates are then heap-only where there is
// room, and the index gets no entry twice. The validation comes last, so that the table itself
// tells whether work is left.
#include "pg/base/sql.h"
#include "pg/catalog/targets.h"
#include "pg/jobs/tasks.h"
#include "pg/maintenance/background.h"

extern "C" {
#include "access/genam.h"
#include "access/relation.h"
#include "access/xact.h"
#include "catalog/partition.h"
#include "commands/defrem.h"
#include "parser/parse_utilcmd.h"
#include "parser/parser.h"
#include "storage/lmgr.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

const char* index_sql(const Attachment& attachment, const char* manner) {
  const char* iv = column_sql(attachment.relid, attachment.iv);
  return psprintf("CREATE INDEX %s ON %s (%s) WHERE %s IS NOT NULL AND lss.loaded()", manner,
                  table_sql(attachment.relid), iv, iv);
}

// What an interrupted build has left behind.
Oid invalid_index(Relation table, AttrNumber iv) {
  const List* indexes = RelationGetIndexList(table);
  for (int i = 0; i < list_length(indexes); ++i) {
    Relation index = index_open(list_nth_oid(indexes, i), AccessShareLock);
    const bool found = !index->rd_index->indisvalid && is_key_index(index, iv);
    index_close(index, AccessShareLock);
    if (found) return list_nth_oid(indexes, i);
  }
  return InvalidOid;
}

// Runs the statement that `write(table, attachment)` gives, if any. False if the table is busy.
template <class Writer>
bool run_ddl(const Target& target, Writer write) {
  return as_owner(target.relid, AccessShareLock, [&](Relation table) -> const char* {
           const Attachment* attachment = attachment_at(table, target.iv);
           return attachment == nullptr ? nullptr : write(table, *attachment);
         }) != Outcome::kBusy;
}

// For a statement whose lock keeps writers out. Waiting for autovacuum to yield holds up nobody, so
// that is done first; if writers are then in the way, the task fails and is tried again.
void wait_only_briefly(Oid relid) {
  LockRelationOid(relid, ShareUpdateExclusiveLock);
  storage_of(relid, ShareUpdateExclusiveLock);
  set_config_option("lock_timeout", "200ms", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0,
                    false);
}

const char* drop_invalid_index(Relation table, const Attachment& attachment) {
  if (!OidIsValid(invalid_index(table, attachment.iv))) return nullptr;
  wait_only_briefly(attachment.relid);
  const Oid index = invalid_index(table, attachment.iv);
  return OidIsValid(index) ? psprintf("DROP INDEX %s", table_sql(index)) : nullptr;
}

const char* index_partitioned(Relation table, const Attachment& attachment) {
  if (table->rd_rel->relkind == RELKIND_RELATION || OidIsValid(attachment.index)) return nullptr;
  wait_only_briefly(attachment.relid);
  return index_sql(attachment, "");  // takes over those of the partitions
}

const char* validate(Relation /*table*/, const Attachment& attachment) {
  if (attachment.validated) return nullptr;
  const char* table = table_sql(attachment.relid);
  return psprintf("ALTER TABLE %s VALIDATE CONSTRAINT %s; ANALYZE %s (%s, %s)", table,
                  quote_identifier(attachment.constraint), table,
                  column_sql(attachment.relid, attachment.iv),
                  column_sql(attachment.relid, attachment.geom));
}

// This commits on its way, which it cannot do in a security-restricted operation. DefineIndex
// becomes the table's owner by itself, and no event trigger fires.
void build_index(const Target& target) {
  MemoryContext memory = CurrentMemoryContext;
  StartTransactionCommand();
  PushActiveSnapshot(GetTransactionSnapshot());
  MemoryContextSwitchTo(memory);
  const char* sql = nullptr;
  if (Relation table = try_relation_open(target.relid, ShareUpdateExclusiveLock)) {
    const OwnerScope owner(table);
    const Attachment* attachment = attachment_at(table, target.iv);
    if (attachment != nullptr && !OidIsValid(attachment->index)) {
      sql = index_sql(*attachment, "CONCURRENTLY");
    }
    owner.leave();
    relation_close(table, NoLock);
  }
  if (sql != nullptr) {
    Node* parsed = linitial_node(RawStmt, raw_parser(sql, RAW_PARSE_DEFAULT))->stmt;
    IndexStmt* statement = transformIndexStmt(target.relid, castNode(IndexStmt, parsed), sql);
#if PG_VERSION_NUM >= 160000
    DefineIndex(target.relid, statement, InvalidOid, InvalidOid, InvalidOid, -1, false, false, true,
                false, true);
#else
    DefineIndex(target.relid, statement, InvalidOid, InvalidOid, InvalidOid, false, false, true,
                false, true);
#endif
  }
  if (ActiveSnapshotSet()) PopActiveSnapshot();
  CommitTransactionCommand();
  MemoryContextSwitchTo(memory);
}

bool is_unfinished(const Attachment& attachment) {
  return !attachment.validated && attachment.trigger != nullptr;
}

// False if a table is busy.
bool finish_column(const Target& root) {
  Vector<Target> leaves;
  const Outcome outcome = as_owner(root.relid, AccessShareLock, [&](Relation /*table*/) {
    const char* iv = get_attname(root.relid, root.iv, false);
    for (const Oid leaf : storage_of(root.relid, AccessShareLock)) {
      Relation table = relation_open(leaf, NoLock);
      const Attachment* attachment = attachment_at(table, get_attnum(leaf, iv));
      if (attachment != nullptr && !OidIsValid(attachment->index)) {
        leaves.push_back({leaf, attachment->iv});
      }
      relation_close(table, NoLock);
    }
  });
  if (outcome == Outcome::kBusy) return false;
  for (const Target& leaf : leaves) {
    if (!run_ddl(leaf, drop_invalid_index)) return false;
    maintain_in_batches(leaf.relid, leaf.iv, Pace::kAtOnce);
    build_index(leaf);
    // For the rows that were in use.
    maintain_in_batches(leaf.relid, leaf.iv, Pace::kAtOnce);
    schedule_task(TaskKind::kMaintain, leaf.relid, GetCurrentTimestamp() + 2 * USECS_PER_SEC);
  }
  return run_ddl(root, index_partitioned) && run_ddl(root, validate);
}

}  // namespace

bool resume_attaching(const Attachment& attachment) {
  if (!is_unfinished(attachment) || get_rel_persistence(attachment.relid) == RELPERSISTENCE_TEMP) {
    return false;
  }
  const List* ancestors =
      get_rel_relispartition(attachment.relid) ? get_partition_ancestors(attachment.relid) : NIL;
  const Oid root = ancestors == NIL ? attachment.relid : llast_oid(ancestors);
  if (schedule_task(TaskKind::kBuildIndex, root, GetCurrentTimestamp()) !=
      Scheduled::kWithLauncher) {
    ereport(WARNING, errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
            errmsg("no background worker is free to finish attaching \"%s\"", get_rel_name(root)),
            errhint("Call lss.maintain later, or raise max_worker_processes."));
  }
  return true;
}

void finish_attaching(Oid relid) {
  Vector<Target> columns;
  bool done = as_owner(relid, AccessShareLock, [&](Relation table) {
                for (const Attachment& attachment : attachments_of(table).all) {
                  if (is_unfinished(attachment)) columns.push_back({relid, attachment.iv});
                }
              }) != Outcome::kBusy;
  for (const Target& column : columns) done &= finish_column(column);
  if (!done) schedule_task(TaskKind::kBuildIndex, relid, GetCurrentTimestamp() + USECS_PER_SEC);
}

}  // namespace lss

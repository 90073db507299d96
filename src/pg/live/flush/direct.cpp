#include "pg/live/flush/direct.h"

#include "pg/base/wait_point.h"
#include "pg/live/flush/row_context.h"
#include "pg/live/store/key_changes.h"
#include "pg/live/store/pending.h"
#include "pg/live/store/position_values.h"
#include "pg/live/store/rights.h"
#include "pg/watch/feed/capture.h"
#include "pg/write/guards.h"

extern "C" {
#include "commands/trigger.h"
#include "executor/nodeModifyTable.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"
}

namespace lss {

// A foreign key's deferred check is skipped if its row has been replaced. An UPDATE queues it again
// for the new version, and we would not, so pending checks need statements.
DirectWriter* DirectWriter::begin(Relation table, const Tracking& tracking, Positions& positions,
                                  FieldSet fields, IfLocked if_locked) {
  CommandCounterIncrement();
  if (tracking_of(tracking.relid) != &tracking || !tracking.updates_are_plain ||
      (IsolationUsesXactSnapshot() && if_locked != IfLocked::kSkipUnseen) ||
      tracking.fields.missing_from(fields) != 0 || !may_report(tracking, fields) ||
      may_use_schema(RelationGetNamespace(table), GetUserId()) != ACLCHECK_OK ||
      check_enable_rls(tracking.relid, InvalidOid, true) == RLS_ENABLED ||
      (tracking.has_foreign_keys && AfterTriggerPendingOnRel(tracking.relid))) {
    return nullptr;
  }
  PushActiveSnapshot(GetTransactionSnapshot());
  return make<DirectWriter>(table, tracking, positions, if_locked);
}

// SnapshotSelf sees the newest committed version, and takes no predicate lock.
DirectWriter::DirectWriter(Relation table, const Tracking& tracking, Positions& positions,
                           IfLocked if_locked)
    : table_(table),
      tracking_(tracking),
      positions_(positions),
      if_locked_(if_locked),
      finder_(table, tracking,
              if_locked == IfLocked::kSkipUnseen ? SnapshotSelf : GetActiveSnapshot()),
      updater_(table),
      targets_(list_make1(&updater_.target())),
      keys_(attachments_of(table).all.front(), WritePath::kBelowExecutor) {
  ResultRelInfo& target = updater_.target();
  skip_guards(target, attachments_of(table), updater_.state());
  skip_index_predicates(target, attachments_of(table));
  // This hint makes a full B-tree page drop dead versions before it splits.
  for (int i = 0; i < target.ri_NumIndices; ++i)
    target.ri_IndexRelationInfo[i]->ii_IndexUnchanged = true;
}

std::optional<ItemPointerData> DirectWriter::lock(const RowId& id) {
  CHECK_FOR_INTERRUPTS();
  const TupleTableSlot* seen = finder_.find(id);
  if (seen == nullptr ||
      updater_.lock(seen->tts_tid, if_locked_ == IfLocked::kWait ? LockWaitBlock : LockWaitSkip,
                    TUPLE_LOCK_FLAG_FIND_LAST_VERSION) != TM_Ok) {
    return std::nullopt;
  }
  // Whoever we have waited for may have given the row another id.
  if (id_of(tracking_, updater_.old_row()) != id) return std::nullopt;
  return updater_.old_row()->tts_tid;
}

RowVersion DirectWriter::update(const Report& report, Author author) {
  RowVersion version;
  with_steering(targets_, [&] { version = update_in_steering(report, author); });
  return version;
}

RowVersion DirectWriter::update_in_steering(const Report& report, Author author) {
  CHECK_FOR_INTERRUPTS();
  if (!std::exchange(has_written_, true)) CheckCmdReplicaIdentity(table_, CMD_UPDATE);
  RowContext context(tracking_, &report.id);
  MemoryContext caller = MemoryContextSwitchTo(GetPerTupleMemoryContext(updater_.state()));
  TupleTableSlot* row = updater_.copy_row();
  tracking_.fields.fill(report, tracking_.fields.set_by(report), row->tts_values, row->tts_isnull);
  const Key key = keys_.key_of(row, updater_.old_row());
  row->tts_values[tracking_.iv - 1] = Int64GetDatum(key);
  row->tts_isnull[tracking_.iv - 1] = false;
  RowVersion version = tracking_.version_of(row, key);
  MemoryContextSwitchTo(caller);
  // As for an INSERT, it computes them all: there is no statement to tell which have changed.
  if (RelationGetDescr(table_)->constr->has_generated_stored) {
    ExecComputeStoredGenerated(&updater_.target(), updater_.state(), row, CMD_INSERT);
  }
  ExecConstraints(&updater_.target(), row, updater_.state());
  if (tracking_.is_watched() && author == Author::kReport) {
    MemoryContextSwitchTo(GetPerTupleMemoryContext(updater_.state()));
    capture_update(tracking_, updater_.old_row(), row,
                   tracking_.fields.groups_of(tracking_.fields.set_by(report)), true);
    MemoryContextSwitchTo(caller);
  }
  updater_.update();
  context.leave();
  version.made = XactStamp::this_command();
  version.own = true;
  return version;
}

// The entry can be opened on the new version at once, with none of the loader's care: nobody else
// sees that version, so nobody can be about to replace it.
bool DirectWriter::write(ItemPointerData version, const Report& report) {
  if (updater_.lock(version, LockWaitBlock) != TM_Ok) return false;
  const RowVersion row = update(report, Author::kReport);
  const FieldSet ended = tracking_.fields.groups_of(tracking_.fields.set_by(report));
  positions_.with_entry(report.id, [&](Entry& entry) {
    entry.supersede(ended, row.made);
    if (!report.box.is_nothing() && !tracking_.is_watched()) entry.open(row);
  });
  return true;
}

bool DirectWriter::flush(ItemPointerData version, const RowId& id) {
  if (updater_.lock(version, LockWaitBlock) != TM_Ok) return false;
  const std::optional<PendingCopy> pending = copy_pending(tracking_, positions_, id);
  if (!pending) return false;
  const Key old_key = key_of(tracking_, updater_.old_row());
  const NullableDatum geometry = pending->report.geometry;
  LSS_ASSERT(geometry.isnull || cell_holds(tracking_.grid, old_key, geometry.value));
  wait_point("flush-after-copy");
  const RowVersion row = update(pending->report, Author::kFlush);
  positions_.with_entry(id, [&](Entry& entry) {
    if (row.key != old_key) note_new_key(tracking_, row.key, row.made, entry);
    entry.mark_stored(pending->serial, row.made);
  });
  return true;
}

void DirectWriter::end() {
  updater_.close();
  finder_.close();
  PopActiveSnapshot();
  CommandCounterIncrement();
}

}  // namespace lss

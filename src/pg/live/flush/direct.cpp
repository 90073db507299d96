#include "pg/live/flush/direct.h"

#include "pg/base/wait_point.h"
#include "pg/live/store/key_changes.h"
#include "pg/live/store/position_values.h"
#include "pg/live/store/rights.h"
#include "pg/write/guards.h"

extern "C" {
#include "commands/trigger.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"
}

namespace lss {

// A foreign key's deferred check is skipped if its row has been replaced. An UPDATE queues it again
// for the new version, and we would not, so pending checks need statements.
DirectWriter* DirectWriter::begin(Relation table, const Tracking& tracking, Positions& positions,
                                  IfLocked if_locked) {
  CommandCounterIncrement();
  if (tracking_of(tracking.relid) != &tracking || !tracking.updates_are_plain ||
      (IsolationUsesXactSnapshot() && if_locked != IfLocked::kSkipUnseen) ||
      !may_report(tracking) ||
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
      keys_(attachments_of(table).all.front(), WritePath::kBelowExecutor) {
  ResultRelInfo& target = updater_.target();
  skip_guards(target, attachments_of(table), updater_.state());
  for (int i = 0; i < target.ri_NumIndices; ++i) {
    IndexInfo& index = *target.ri_IndexRelationInfo[i];
    // This hint makes a full B-tree page drop dead versions before it splits.
    index.ii_IndexUnchanged = true;
    // The key's index has every row, and its condition is slow to compile.
    if (RelationGetRelid(target.ri_IndexRelationDescs[i]) == keys_.attachment().index) {
      index.ii_Predicate = NIL;
    }
  }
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

Key DirectWriter::update(NullableDatum geometry) {
  CHECK_FOR_INTERRUPTS();
  if (!std::exchange(has_written_, true)) CheckCmdReplicaIdentity(table_, CMD_UPDATE);
  MemoryContext caller = MemoryContextSwitchTo(GetPerTupleMemoryContext(updater_.state()));
  TupleTableSlot* row = updater_.copy_row();
  row->tts_values[tracking_.geom - 1] = geometry.value;
  row->tts_isnull[tracking_.geom - 1] = geometry.isnull;
  const Key key = keys_.key_of(row, updater_.old_row());
  row->tts_values[tracking_.iv - 1] = Int64GetDatum(key);
  row->tts_isnull[tracking_.iv - 1] = false;
  MemoryContextSwitchTo(caller);
  ExecConstraints(&updater_.target(), row, updater_.state());
  updater_.update();
  return key;
}

// The entry can be opened on the new version at once, with none of the loader's care: nobody else
// sees that version, so nobody can be about to replace it.
bool DirectWriter::write(ItemPointerData version, const Report& report) {
  if (updater_.lock(version, LockWaitBlock) != TM_Ok) return false;
  const Key key = update(report.geometry);
  const RowVersion row{.made = XactStamp::this_command(),
                       .own = true,
                       .key = key,
                       .cell = cell_of(tracking_.grid, key)};
  positions_.with_entry(report.id, [&](Entry& entry) {
    entry.supersede(row.made);
    if (!report.box.is_nothing()) entry.open(row);
  });
  return true;
}

bool DirectWriter::flush(ItemPointerData version, const RowId& id) {
  if (updater_.lock(version, LockWaitBlock) != TM_Ok) return false;
  const std::optional<PendingCopy> pending = copy_pending(positions_, id);
  if (!pending) return false;
  const Key old_key = key_of(tracking_, updater_.old_row());
  LSS_ASSERT(cell_holds(tracking_.grid, old_key, pending->geometry));
  wait_point("flush-after-copy");
  const Key key = update({pending->geometry, false});
  const XactStamp by = XactStamp::this_command();
  positions_.with_entry(id, [&](Entry& entry) {
    if (key != old_key) note_new_key(tracking_, key, by, entry);
    entry.mark_stored(pending->serial, by);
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

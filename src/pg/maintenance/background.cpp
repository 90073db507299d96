#include "pg/maintenance/background.h"

#include "pg/activity/activity.h"
#include "pg/base/wait_point.h"
#include "pg/catalog/citus.h"
#include "pg/catalog/settings.h"
#include "pg/catalog/targets.h"
#include "pg/jobs/courtesy.h"
#include "pg/jobs/process.h"
#include "pg/jobs/tasks.h"
#include "pg/maintenance/movable.h"
#include "pg/maintenance/move_counter.h"

extern "C" {
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// A worker that waits keeps its slot from other tables.
constexpr std::int64_t kPatience = 10 * USECS_PER_SEC;

TimestampTz in_seconds(int seconds) { return GetCurrentTimestamp() + seconds * USECS_PER_SEC; }

// False if it had to stop short. A move has no deadline, so it never goes ahead of a user.
bool move_in_batches(Oid relid, AttrNumber iv, Sweep& sweep) {
  Activity& activity = Activity::of(relid, iv);
  Courtesy courtesy(relid, kPatience);
  while (!sweep.is_done()) {
    if (!courtesy.await_turn()) {
      activity.moves_are_put_off = sweep.moved == 0;
      return false;
    }
    bool going = false;
    const std::int64_t moved_before = sweep.moved;
    const auto move = [&](Relation table) {
      const Attachment* attachment = attachment_at(table, iv);
      going = attachment != nullptr && obstacle_to_moves(table, *attachment) == nullptr;
      if (!going || !courtesy.announce()) return;
      going = may_move_in_this_transaction();
      activity.moves_are_put_off = !going;
      if (going) sweep_batch(table, *attachment, sweep);
      wait_point("move-before-commit");
    };
    ErrorData* error = error_of([&] { as_owner(relid, RowExclusiveLock, move); });
    if (error != nullptr && error->sqlerrcode != ERRCODE_T_R_SERIALIZATION_FAILURE)
      ReThrowError(error);
    if (error != nullptr) {
      going = false;
      sweep.moved = moved_before;
    }
    if (!going) return false;
  }
  activity.moves_are_put_off = false;
  return true;
}

void maintain_table(Oid relid) {
  if (!auto_maintain) return;
  Vector<AttrNumber> columns;
  const Outcome outcome = as_owner(relid, AccessShareLock, [&](Relation table) {
    if (table->rd_rel->relkind != RELKIND_RELATION || RELATION_IS_OTHER_TEMP(table)) return;
    for (const Attachment& attachment : attachments_of(table).all) {
      resume_attaching(attachment);
      if (!attachment.grid.is_fixed() && Settings::of(attachment).automatic &&
          !is_distributed(relid)) {
        columns.push_back(attachment.iv);
      }
    }
  });
  if (outcome == Outcome::kBusy) schedule_task(TaskKind::kMaintain, relid, in_seconds(2));
  for (const AttrNumber iv : columns) {
    if (const std::optional<TimestampTz> again = maintain_in_batches(relid, iv, Pace::kPatient)) {
      schedule_task(TaskKind::kMaintain, relid, *again);
    }
  }
}

}  // namespace

std::optional<TimestampTz> maintain_in_batches(Oid relid, AttrNumber iv, Pace pace) {
  // Nothing here is worth making writers wait for a disk or a standby: a lost move is made again.
  override_setting("synchronous_commit", "off");
  MemoryContext memory = CurrentMemoryContext;
  std::optional<Examination> examination;
  bool busy = false;
  const Outcome outcome = as_owner(relid, AccessShareLock, [&](Relation table) {
    busy = !lock_history(relid, iv, false);
    const Attachment* attachment = busy ? nullptr : attachment_at(table, iv);
    if (attachment == nullptr) return;
    MemoryContext transaction = MemoryContextSwitchTo(memory);
    examination = examine(table, *attachment, pace);
    MemoryContextSwitchTo(transaction);
  });
  if (busy || outcome == Outcome::kBusy) return in_seconds(2);
  if (!examination) return std::nullopt;

  Sweep& sweep = examination->sweep;
  const bool finished = move_in_batches(relid, iv, sweep);
  if (sweep.moved > 0) {
    as_owner(relid, AccessShareLock, [&](Relation table) {
      if (lock_history(relid, iv, false) && attachment_at(table, iv) != nullptr) {
        log_events(relid, iv, std::array{examination->sweep_event()});
      }
    });
  }
  // The next examination marks the index entries that the moves have left behind.
  if (sweep.moved > 0 || !finished) return in_seconds(2);
  return sweep.skipped > 0 ? examination->again.value_or(in_seconds(10)) : examination->again;
}

void ask_for_examination(Oid relid) {
  if (auto_maintain && get_rel_persistence(relid) != RELPERSISTENCE_TEMP) {
    schedule_task(TaskKind::kMaintain, relid, in_seconds(2));
  }
}

void install_maintenance() {
  DefineCustomBoolVariable("lss.auto_maintain",
                           "Lets a background worker maintain the layers of attached tables.",
                           nullptr, &auto_maintain, true, PGC_SUSET, 0, nullptr, nullptr, nullptr);
  set_task_handler(TaskKind::kMaintain, maintain_table);
  set_task_handler(TaskKind::kBuildIndex, finish_attaching);
  install_move_counter();
  install_commit_check();
}

}  // namespace lss

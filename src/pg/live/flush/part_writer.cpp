#include "pg/live/flush/part_writer.h"

#include "pg/base/sql.h"
#include "pg/base/wait_point.h"
#include "pg/jobs/process.h"
#include "pg/live/flush/flush.h"

extern "C" {
#include "access/genam.h"
#include "storage/predicate.h"
#include "storage/proc.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// A trigger that retries until it sees another transaction's row would never end at that level.
constexpr int kSerializableMs = 5000;

// What a transaction has to tell other processes if it commits. The commit itself can fail, and
// after it the table is unlocked and its `Positions` may be freed. A callback comes in between.
struct Progress {
  Positions* positions = nullptr;
  std::int64_t rows = 0;
  std::int64_t working_micros = 0;
  TimestampTz alive = 0;  // 0 to leave `flush_alive` as it is
};
Progress uncommitted;

void publish_progress(XactEvent event, void* /*arg*/) {
  if (event != XACT_EVENT_COMMIT && event != XACT_EVENT_ABORT) return;
  const Progress progress = std::exchange(uncommitted, {});
  if (event == XACT_EVENT_ABORT || progress.positions == nullptr) return;
  progress.positions->flushed += progress.rows;
  progress.positions->last_flush_micros = progress.working_micros;
  if (progress.alive != 0) progress.positions->flush_alive = progress.alive;
}

void publish_at_commit(const Progress& progress) {
  static bool registered = false;
  if (!registered) RegisterXactCallback(publish_progress, nullptr);
  registered = true;
  uncommitted = progress;
}

// Two predicate locks, in place of one for each page and row that the statements read.
void lock_predicates_coarsely(Relation table, const Tracking& tracking) {
  PredicateLockRelation(table, GetActiveSnapshot());
  Relation index = index_open(tracking.id_index, AccessShareLock);
  PredicateLockRelation(index, GetActiveSnapshot());
  index_close(index, NoLock);
}

// The server would say that a user has asked for the cancellation.
void explain_overrun(ErrorData& error, Overrun overrun) {
  if (error.sqlerrcode != ERRCODE_QUERY_CANCELED || overrun == Overrun::kNone) return;
  error.message = pstrdup(overrun == Overrun::kLockWait ? "its update has to wait for a lock"
                                                        : "its update takes too long");
}

}  // namespace

std::size_t PartSize::next(const Tracking& tracking, Isolation isolation, std::size_t total) const {
  constexpr std::size_t kMostPlain = 128;  // about a millisecond
  constexpr std::size_t kMostOthers = 32;
  constexpr std::size_t kFewestSerializable = 4096;
  constexpr std::int64_t kSlowRowMicros = 200;
  // PostgreSQL remembers every serializable transaction for as long as one that overlapped it is
  // open, in memory that all share. So ours must be few.
  if (isolation == Isolation::kSerializable && micros_a_row_ < kSlowRowMicros) {
    return std::min(most_, std::max(kFewestSerializable, total / 8));
  }
  if (tracking.updates_are_plain) return std::min(most_, kMostPlain);
  return std::clamp<std::size_t>(kAimMicros / micros_a_row_, 1,
                                 std::min({most_, 2 * last_, kMostOthers}));
}

void PartSize::note_commit(std::size_t rows, std::int64_t micros) {
  most_ = std::min(2 * most_, kNoLimit);
  last_ = std::max<std::size_t>(rows, 1);
  micros_a_row_ = std::max<std::int64_t>(micros / static_cast<std::int64_t>(last_), 1);
}

PartWriter::PartWriter(const Terms& terms)
    : terms_(terms),
      part_memory_(
          AllocSetContextCreate(CurrentMemoryContext, "lss flush", ALLOCSET_DEFAULT_SIZES)),
      courtesy_(terms.relid, terms.patience) {}

// `choose(table, tracking, positions, most)` returns the rows, sorted.
template <class Choose>
Attempt PartWriter::write(Choose choose, Vector<RowId>& locked) {
  MemoryContextReset(part_memory_);
  MemoryContext caller = MemoryContextSwitchTo(part_memory_);
  const std::size_t locked_before = locked.size();
  part_.clear();
  part_start_ = GetCurrentTimestamp();
  bool has_turn = false;
  const auto if_in_turn = [&](Relation table, const Tracking& tracking, Positions& positions) {
    // The deadline of the flush comes before courtesy.
    has_turn = courtesy_.announce() || !courtesy_.has_patience();
    if (!has_turn) return;
    const Vector<RowId> ids =
        choose(table, tracking, positions, part_size_.next(tracking, isolation_, terms_.total));
    part_.assign(ids.begin(), ids.end());
    if (part_.size() > 1 && !tracking.updates_are_plain) change_time_limits(time_limits(true));
    write_rows(table, tracking, positions, locked);
  };
  ErrorData* error = error_of([&] {
    while (!has_turn && !table_is_busy_ && !tracking_is_gone_) {
      await_turn();
      part_start_ = GetCurrentTimestamp();
      start_watchdog(time_limits(false));
      in_transaction(if_in_turn, isolation_);
      stop_watchdog();
    }
  });
  const Attempt attempt{part_, error, stop_watchdog(), GetCurrentTimestamp() - part_start_};
  if (error == nullptr) {
    part_size_.note_commit(part_.size(), attempt.micros);
    working_micros_ += attempt.micros;
  } else {
    explain_overrun(*error, attempt.overrun);
    part_size_.note_failure();
    must_look_ = true;
    while (locked.size() > locked_before) locked.pop_back();
  }
  MemoryContextSwitchTo(caller);
  return attempt;
}

Attempt PartWriter::write_next(FlushQueue& queue, Vector<RowId>& locked) {
  const auto take = [&](Relation table, const Tracking& tracking, Positions& positions,
                        std::size_t most) { return queue.take(table, tracking, positions, most); };
  return write(take, locked);
}

Attempt PartWriter::write_first(std::span<const RowId> ids, Vector<RowId>& locked) {
  const auto take = [ids](Relation, const Tracking&, Positions&, std::size_t most) {
    const std::span<const RowId> first = ids.first(std::min(most, ids.size()));
    Vector<RowId> part(first.begin(), first.end());
    std::ranges::sort(part);
    return part;
  };
  return write(take, locked);
}

// Also chooses the isolation level.
void PartWriter::await_turn() {
  const bool is_quiet = courtesy_.await_turn();
  // See `has_serializable_transactions`. Before a quiet moment there was none.
  const bool may_be_some = !is_quiet || must_look_;
  must_look_ = may_be_some && has_serializable_transactions();
  isolation_ = must_look_ ? Isolation::kSerializable : Isolation::kReadCommitted;
}

// The flush passes over locked rows, but a trigger or a constraint can still make it wait. It must
// be gone before a user who waits for it in turn looks for a deadlock. That user may have been
// waiting since the transaction began, so a part whose triggers turn out to be slow is cut short.
TimeLimits PartWriter::time_limits(bool has_several_triggered_rows) const {
  const int deadlock_ms = std::max(DeadlockTimeout / 2, 1);
  const bool is_serializable = isolation_ == Isolation::kSerializable;
  int in_all_ms = is_serializable ? kSerializableMs : INT_MAX;
  if (terms_.haste_ms != 0) in_all_ms = terms_.haste_ms;
  if (has_several_triggered_rows && !is_serializable) in_all_ms = std::min(in_all_ms, deadlock_ms);
  return {
      .in_all_ms = in_all_ms,
      .for_a_lock_ms = static_cast<int>(std::clamp<std::int64_t>(lock_wait_ms_, 1, deadlock_ms)),
      .until_departure = terms_.haste_ms == 0};
}

void PartWriter::write_rows(Relation table, const Tracking& tracking, Positions& positions,
                            Vector<RowId>& locked) {
  if (!tracking.updates_are_plain) {
    // The owner cannot be impersonated at commit, when deferred triggers would fire.
    run_sql("SET CONSTRAINTS ALL IMMEDIATE");
    lock_predicates_coarsely(table, tracking);
  }
  use_search_path_of(tracking);
  const std::int64_t rows =
      flush_rows(table, tracking, positions, part_, IfLocked::kSkipUnseen, locked);
  wait_point("flush-before-commit");
  check_watchdog();
  require_no_hidden_conflict();
  const TimestampTz now = GetCurrentTimestamp();
  const TimestampTz alive = now + (courtesy_.has_patience() ? terms_.patience : 0);
  publish_at_commit(
      {&positions, rows, working_micros_ + now - part_start_, terms_.haste_ms == 0 ? alive : 0});
}

}  // namespace lss

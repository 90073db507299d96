#include "pg/live/flush/round.h"

#include "pg/base/sql.h"
#include "pg/base/wait_point.h"
#include "pg/jobs/courtesy.h"
#include "pg/jobs/process.h"
#include "pg/jobs/tasks.h"
#include "pg/jobs/watchdog.h"
#include "pg/live/flush/flush.h"
#include "pg/live/flush/flush_order.h"
#include "pg/live/flush/stale.h"
#include "pg/live/store/provision.h"

extern "C" {
#include "access/genam.h"
#include "access/xlog.h"
#include "storage/predicate.h"
#include "storage/proc.h"
#include "storage/procarray.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

constexpr std::int64_t kRetryMicros = 500'000;
constexpr int kPasses = 5;
constexpr long kPauseMs = 50;
constexpr int kStallMs = 10'000;
// A command that has claimed the database waits 5 seconds for it.
constexpr int kGivingWayMs = 2000;
// A trigger that retries until it sees another transaction's row would never end at that level.
constexpr int kSerializableMs = 5000;

// How many rows to take in one transaction. They stay locked until it ends.
class PartSize {
 public:
  std::size_t next(const Tracking& tracking, Isolation isolation, std::size_t total) const {
    // PostgreSQL remembers every serializable transaction for as long as one that overlapped it is
    // open, in memory that all share. So ours must be few.
    if (isolation == Isolation::kSerializable && micros_a_row_ < kSlowRowMicros) {
      return std::max(kFewestSerializable, total / 8);
    }
    if (tracking.updates_are_plain) return kMostPlain;
    return std::clamp<std::size_t>(kAimMicros / micros_a_row_, 1, std::min(2 * last_, kMostOthers));
  }
  void note(std::size_t rows, std::int64_t micros) {
    last_ = std::max<std::size_t>(rows, 1);
    micros_a_row_ = std::max<std::int64_t>(micros / static_cast<std::int64_t>(last_), 1);
  }

 private:
  static constexpr std::size_t kMostPlain = 128;  // about a millisecond
  static constexpr std::size_t kMostOthers = 32;
  static constexpr std::size_t kFewestSerializable = 4096;
  static constexpr std::int64_t kAimMicros = 10'000;
  static constexpr std::int64_t kSlowRowMicros = 200;

  // A trigger is taken to be slow until it has shown otherwise.
  std::size_t last_ = 1;
  std::int64_t micros_a_row_ = kAimMicros;
};

// An error that says nothing about the row, and may not come again.
bool is_passing(const ErrorData& error) {
  const int category = ERRCODE_TO_CATEGORY(error.sqlerrcode);
  return category == ERRCODE_TRANSACTION_ROLLBACK || category == ERRCODE_INSUFFICIENT_RESOURCES ||
         error.sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE ||
         error.sqlerrcode == ERRCODE_QUERY_CANCELED;
}

// Two predicate locks, in place of one for each page and row that the statements read.
void lock_predicates_coarsely(Relation table, const Tracking& tracking) {
  PredicateLockRelation(table, GetActiveSnapshot());
  Relation index = index_open(tracking.id_index, AccessShareLock);
  PredicateLockRelation(index, GetActiveSnapshot());
  index_close(index, NoLock);
}

class Round {
 public:
  enum class Result { kDone, kHeldUp, kStalled };

  Round(Oid relid, Haste* haste) : relid_(relid), haste_(haste) {}

  Result run() {
    // Rows would stay locked while a commit waits for the disk or for a standby.
    override_setting("synchronous_commit", "off");
    const Outcome outcome = as_owner(relid_, RowExclusiveLock, [&](Relation it) { begin(it); });
    if (outcome == Outcome::kGone) free_stale_entries(relid_, nullptr, InvalidOid);
    if (outcome == Outcome::kBusy) return Result::kHeldUp;
    write_all();
    XLogFlush(XactLastCommitEnd);
    if (is_stalled()) return Result::kStalled;
    if (!table_is_busy_) {
      in_transaction(Isolation::kReadCommitted,
                     [](Relation, const Tracking&, Positions& it) { it.flush_alive = 0; });
    }
    if (table_is_busy_) return Result::kHeldUp;
    // Another round writes every object that has moved since, so it must not come too soon.
    retry_micros_ = std::max(kRetryMicros, max_lag_ / 4);
    return missed_.empty() ? Result::kDone : Result::kHeldUp;
  }

  std::int64_t retry_micros() const { return retry_micros_; }

 private:
  void begin(Relation table) {
    free_entries_of_dropped_databases();
    const Tracking* tracking = tracking_of(relid_);
    trigger_ = tracking == nullptr ? InvalidOid : tracking->trigger;
    free_stale_entries(relid_, table, trigger_);
    Positions* positions = tracking == nullptr ? nullptr : tracking->positions();
    if (positions == nullptr) return;
    if (haste_ == nullptr) patience_ = patience_of_flush(*tracking, *positions);
    if (positions->flush_alive == 0) positions->flush_alive = GetCurrentTimestamp() + patience_;
    // Whatever is absorbed from here on schedules the next flush.
    positions->flush_due = 0;
    max_lag_ = tracking->settings.max_lag;
    if (!tracking->sees_writes) {
      positions->flush_alive = 0;
      drop_entries(*positions, Loss::kUntracked);
      return;
    }
    MemoryContext caller = MemoryContextSwitchTo(memory_);
    Backlog backlog =
        read_backlog(*tracking, *positions, widen(GetOldestNonRemovableTransactionId(table)));
    MemoryContextSwitchTo(caller);
    missed_.swap(backlog.ids);
    total_ = missed_.size();
    if (backlog.more_to_free || !missed_.empty()) schedule_flush(*tracking, *positions);
  }

  // Each pass takes the rows that the one before found locked.
  void write_all() {
    MemoryContext part_memory = AllocSetContextCreate(memory_, "lss flush", ALLOCSET_DEFAULT_SIZES);
    courtesy_.emplace(relid_, patience_);
    for (int pass = 0; pass < kPasses && !missed_.empty() && can_go_on(); ++pass) {
      if (pass > 0) rest_for(kPauseMs);
      FlushQueue queue(std::exchange(missed_, {}));
      while (!queue.empty() && can_go_on()) {
        MemoryContextSwitchTo(part_memory);
        write_part(queue);
        MemoryContextSwitchTo(memory_);
        MemoryContextReset(part_memory);
      }
    }
    if (tracking_is_gone_) missed_.clear();
  }

  bool can_go_on() { return !table_is_busy_ && !tracking_is_gone_ && !is_stalled(); }

  bool is_stalled() {
    const TimestampTz now = GetCurrentTimestamp();
    const auto has_lasted = [now](TimestampTz since, int ms) {
      return since != 0 && TimestampDifferenceExceeds(since, now, ms);
    };
    if (haste_ == nullptr) return has_lasted(failing_since_, kStallMs) || is_claimed(MyDatabaseId);
    if (haste_->gives_way && haste_->claimed_since == 0 && is_claimed(MyDatabaseId)) {
      haste_->claimed_since = now;
    }
    return has_lasted(failing_since_, haste_->stall_ms) ||
           has_lasted(haste_->claimed_since, kGivingWayMs);
  }

  void write_part(FlushQueue& queue) {
    Vector<RowId> ids;
    const auto take = [&](Relation table, const Tracking& tracking, Positions& positions) {
      const Vector<RowId> part =
          queue.take(table, tracking, positions, part_size_.next(tracking, isolation_, total_));
      ids.assign(part.begin(), part.end());
      return std::span<const RowId>(ids);
    };
    ErrorData* error = try_writing(take);
    if (error == nullptr) return;
    if (ids.empty() && !is_passing(*error)) ReThrowError(error);
    recover(ids, *error);
  }

  // A row that a trigger refuses must not hold up the others, so they are tried in smaller parts.
  void recover(std::span<const RowId> ids, const ErrorData& error) {
    constexpr std::size_t kSplit = 32;
    if (ids.size() == 1) return note_failure(ids[0], error);
    const std::size_t size = (ids.size() + kSplit - 1) / kSplit;
    for (std::size_t from = 0; from < ids.size() && can_go_on(); from += size) {
      const std::span<const RowId> some = ids.subspan(from, std::min(size, ids.size() - from));
      const auto these = [some](Relation, const Tracking&, Positions&) { return some; };
      if (const ErrorData* again = try_writing(these)) recover(some, *again);
    }
  }

  void note_failure(const RowId& id, const ErrorData& error) {
    if (is_passing(error)) {
      missed_.push_back(id);
      return;
    }
    // The object's next report will get the error too. Only a process in haste gives up over it.
    if (haste_ == nullptr) failing_since_ = 0;
    in_transaction(Isolation::kReadCommitted, [&](Relation, const Tracking&, Positions& positions) {
      positions.with_entry(id, [](Entry& entry) { entry.note_refusal(); });
    });
    if (std::exchange(has_warned_, true)) return;
    log_failure("flush a position", error,
                "It stays pending until the row can be updated, or until a report or an UPDATE "
                "replaces it. The object's reports are written from now on.");
  }

  // One transaction, which writes the rows that `choose(table, tracking, positions)` returns.
  template <class Choose>
  ErrorData* try_writing(Choose choose) {
    bool has_turn = false;
    TimestampTz start = 0;
    const auto write = [&](Relation table, const Tracking& tracking, Positions& positions) {
      // The deadline of the flush comes before courtesy.
      has_turn = courtesy_->announce() || !courtesy_->has_patience();
      if (!has_turn) return;
      const std::span<const RowId> ids = choose(table, tracking, positions);
      write_rows(table, tracking, positions, ids);
      note_progress(positions, ids.size(), start);
    };
    ErrorData* error = error_of([&] {
      while (!has_turn && !table_is_busy_ && !tracking_is_gone_) {
        const bool is_quiet = courtesy_->await_turn();
        // See `has_serializable_transactions`. Before a quiet moment there was none.
        const bool may_be_some = !is_quiet || std::exchange(must_look_, false);
        isolation_ = may_be_some && has_serializable_transactions() ? Isolation::kSerializable
                                                                    : Isolation::kReadCommitted;
        must_look_ = isolation_ == Isolation::kSerializable;
        start = GetCurrentTimestamp();
        start_watchdog(time_limits());
        in_transaction(isolation_, write);
        stop_watchdog();
      }
    });
    const bool timed_out = stop_watchdog();
    if (error == nullptr) return nullptr;
    if (error->sqlerrcode == ERRCODE_QUERY_CANCELED && !timed_out && haste_ == nullptr) {
      ReThrowError(error);
    }
    must_look_ = true;
    if (failing_since_ == 0) failing_since_ = start;
    return error;
  }

  // The flush passes over locked rows, but a trigger or a constraint can still make it wait. It
  // gives up before a user who waits for it in turn would be told of a deadlock.
  TimeLimits time_limits() const {
    const int serializable_ms = isolation_ == Isolation::kSerializable ? kSerializableMs : 0;
    return {haste_ != nullptr ? haste_->transaction_ms : serializable_ms,
            std::max(DeadlockTimeout / 2, 1)};
  }

  void write_rows(Relation table, const Tracking& tracking, Positions& positions,
                  std::span<const RowId> ids) {
    if (!tracking.updates_are_plain) {
      // The owner cannot be impersonated at commit, when deferred triggers would fire.
      run_sql("SET CONSTRAINTS ALL IMMEDIATE");
      lock_predicates_coarsely(table, tracking);
    }
    use_search_path_of(tracking);
    flush_rows(table, tracking, positions, ids, IfLocked::kSkipUnseen, missed_);
    wait_point("flush-before-commit");
    check_watchdog();
    require_no_hidden_conflict();
  }

  void note_progress(Positions& positions, std::size_t rows, TimestampTz start) {
    const TimestampTz now = GetCurrentTimestamp();
    part_size_.note(rows, now - start);
    working_micros_ += now - start;
    failing_since_ = 0;
    positions.last_flush_micros = working_micros_;
    positions.flush_alive = now + (courtesy_->has_patience() ? patience_ : 0);
  }

  // Calls `body(table, tracking, positions)` as the table's owner, unless the table is locked or is
  // no longer tracked as it was.
  template <class Body>
  void in_transaction(Isolation isolation, Body body) {
    Positions* positions = nullptr;
    const auto if_tracked = [&](Relation table) {
      const Tracking* tracking = tracking_of(relid_);
      if (tracking == nullptr || tracking->trigger != trigger_ || !tracking->sees_writes) return;
      positions = tracking->positions();
      if (positions != nullptr) body(table, *tracking, *positions);
    };
    table_is_busy_ = as_owner(relid_, RowExclusiveLock, if_tracked, isolation) == Outcome::kBusy;
    tracking_is_gone_ = !table_is_busy_ && positions == nullptr;
  }

  MemoryContext memory_ = CurrentMemoryContext;
  Oid relid_;
  Haste* haste_;  // null in an ordinary round
  Oid trigger_ = InvalidOid;
  std::int64_t max_lag_ = 0;
  std::int64_t patience_ = 0;
  std::size_t total_ = 0;

  std::optional<Courtesy> courtesy_;
  PartSize part_size_;
  Isolation isolation_ = Isolation::kReadCommitted;
  bool must_look_ = true;  // for serializable transactions, before the next of ours
  Vector<RowId> missed_;   // for the next pass
  std::int64_t working_micros_ = 0;
  std::int64_t retry_micros_ = kRetryMicros;
  TimestampTz failing_since_ = 0;  // no transaction has got through since; 0 if the last one has
  bool table_is_busy_ = false;
  bool tracking_is_gone_ = false;
  bool has_warned_ = false;
};

}  // namespace

void flush_when_due(Oid relid) {
  Round round(relid, nullptr);
  if (round.run() != Round::Result::kDone) {
    schedule_task(TaskKind::kFlush, relid, GetCurrentTimestamp() + round.retry_micros());
  }
}

bool flush_in_haste(Oid relid, Haste& haste) {
  return Round(relid, &haste).run() == Round::Result::kHeldUp;
}

}  // namespace lss

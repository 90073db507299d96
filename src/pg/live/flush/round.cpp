#include "pg/live/flush/round.h"

#include "pg/base/sql.h"
#include "pg/jobs/courtesy.h"
#include "pg/jobs/process.h"
#include "pg/jobs/tasks.h"
#include "pg/live/flush/flush.h"
#include "pg/live/flush/flush_order.h"
#include "pg/live/store/provision.h"

extern "C" {
#include "access/xlog.h"
#include "storage/proc.h"
#include "storage/procarray.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/syscache.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// Rows stay locked until their transaction ends. Either number takes about a millisecond.
constexpr std::size_t kPlainRowsPerTransaction = 128;
constexpr std::size_t kOtherRowsPerTransaction = 32;

constexpr std::int64_t kRetryMicros = 500'000;
constexpr int kPasses = 5;
constexpr long kPauseMs = 50;
constexpr int kStallMs = 10'000;

bool has_trigger(Relation table, Oid trigger) {
  const TriggerDesc* all = table->trigdesc;
  return all != nullptr && std::ranges::count(std::span(all->triggers, all->numtriggers), trigger,
                                              &Trigger::tgoid) > 0;
}

bool is_conflict(const ErrorData* error) {
  return error != nullptr && (error->sqlerrcode == ERRCODE_T_R_SERIALIZATION_FAILURE ||
                              error->sqlerrcode == ERRCODE_T_R_DEADLOCK_DETECTED);
}

// The flush passes over locked rows, but a trigger or a constraint can still make it wait. It gives
// up before a user who waits for it in turn would be told of a deadlock.
void limit_waits() {
  set_config_option("lock_timeout", psprintf("%d", std::max(DeadlockTimeout / 2, 1)), PGC_USERSET,
                    PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
}

class Round {
 public:
  enum class Result { kDone, kHeldUp, kStalled };

  Round(Oid relid, const Haste* haste) : relid_(relid), haste_(haste) {}

  Result run() {
    // Rows would stay locked while a commit waits for the disk or for a standby.
    override_setting("synchronous_commit", "off");
    const Outcome outcome = as_owner(relid_, RowExclusiveLock, [&](Relation it) { begin(it); });
    if (outcome == Outcome::kGone) free_stale(nullptr);
    if (outcome == Outcome::kBusy) return Result::kHeldUp;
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
    XLogFlush(XactLastCommitEnd);
    if (is_stalled()) return Result::kStalled;
    if (!is_out_of_reach_) {
      in_transaction(Isolation::kReadCommitted,
                     [](Relation, const Tracking&, Positions& it) { it.flush_alive = 0; });
    }
    if (is_out_of_reach_) return Result::kHeldUp;
    // Another round writes every object that has moved since, so it must not come too soon.
    retry_micros_ = std::max(kRetryMicros, max_lag_ / 4);
    return missed_.empty() ? Result::kDone : Result::kHeldUp;
  }

  std::int64_t retry_micros() const { return retry_micros_; }

 private:
  bool is_stalled() const {
    const TimestampTz now = GetCurrentTimestamp();
    return (haste_ != nullptr && now > haste_->deadline) ||
           (failing_since_ != 0 &&
            TimestampDifferenceExceeds(failing_since_, now,
                                       haste_ != nullptr ? haste_->stall_ms : kStallMs));
  }
  bool can_go_on() const { return !is_out_of_reach_ && !is_stalled(); }

  // A trigger can be replaced under a reader, but only dropped when there is none.
  void free_stale(Relation table) const {
    for (const Listing& it : list_positions()) {
      if (it.database != MyDatabaseId || it.relid != relid_) continue;
      if (table == nullptr) {
        free_positions(it, Loss::kWithTheirRows);
      } else if (!has_trigger(table, it.tracking)) {
        free_positions(it, Loss::kUntracked);
      } else if (it.tracking != trigger_) {
        drop_entries(*find_positions(relid_, it.tracking), Loss::kUntracked);
      }
    }
  }

  void begin(Relation table) {
    const Vector<Listing> all = list_positions();
    AcceptInvalidationMessages();  // so that no database in the list is too new to be seen
    for (const Listing& it : all) {
      if (!SearchSysCacheExists1(DATABASEOID, ObjectIdGetDatum(it.database))) {
        free_positions(it, Loss::kWithTheirRows);
      }
    }
    const Tracking* tracking = tracking_of(relid_);
    trigger_ = tracking == nullptr ? InvalidOid : tracking->trigger;
    free_stale(table);
    Positions* positions = tracking == nullptr ? nullptr : tracking->positions();
    if (positions == nullptr) return;
    if (haste_ == nullptr) patience_ = patience_of_flush(*tracking, *positions);
    if (positions->flush_alive == 0) positions->flush_alive = GetCurrentTimestamp() + patience_;
    // Whatever is absorbed from here on schedules the next flush.
    positions->flush_due = 0;
    max_lag_ = tracking->max_lag;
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
    if (backlog.more_to_free || !missed_.empty()) schedule_flush(*tracking, *positions);
  }

  // Calls `body(table, tracking, positions)` as the table's owner, unless the table is locked or is
  // no longer tracked as it was.
  template <class Body>
  void in_transaction(Isolation isolation, Body body) {
    const auto if_tracked = [&](Relation table) {
      const Tracking* tracking = tracking_of(relid_);
      const bool same =
          tracking != nullptr && tracking->trigger == trigger_ && tracking->sees_writes;
      if (Positions* positions = same ? tracking->positions() : nullptr) {
        body(table, *tracking, *positions);
      } else {
        is_gone_ = true;
      }
    };
    is_out_of_reach_ = as_owner(relid_, RowExclusiveLock, if_tracked, isolation) == Outcome::kBusy;
  }

  // One transaction, which writes the rows that `choose(table, tracking, positions)` returns.
  template <class Choose>
  const ErrorData* try_writing(Isolation isolation, Choose choose) {
    bool has_turn = false;
    TimestampTz start = 0;
    const auto write = [&](Relation table, const Tracking& tracking, Positions& positions) {
      // The deadline of the flush comes before courtesy.
      has_turn = courtesy_->announce() || !courtesy_->has_patience();
      if (has_turn) write_rows(table, tracking, positions, choose(table, tracking, positions));
      if (has_turn) note_progress(positions, start);
    };
    ErrorData* error = error_of([&] {
      while (!has_turn && !is_out_of_reach_ && !is_gone_) {
        courtesy_->await_turn();
        start = GetCurrentTimestamp();
        if (haste_ != nullptr) enable_timeout_after(STATEMENT_TIMEOUT, haste_->transaction_ms);
        in_transaction(isolation, write);
      }
    });
    disable_timeout(STATEMENT_TIMEOUT, false);
    if (error == nullptr) return nullptr;
    if (error->sqlerrcode == ERRCODE_QUERY_CANCELED && haste_ == nullptr) ReThrowError(error);
    if (failing_since_ == 0) failing_since_ = start;
    return error;
  }

  void write_rows(Relation table, const Tracking& tracking, Positions& positions,
                  std::span<const RowId> ids) {
    // The owner cannot be impersonated at commit, when deferred triggers would fire.
    if (!tracking.updates_are_plain) run_sql("SET CONSTRAINTS ALL IMMEDIATE");
    use_search_path_of(tracking);
    limit_waits();
    flush_rows(table, tracking, positions, ids, IfLocked::kSkipUnseen, missed_);
    if (!IsolationIsSerializable() && has_serializable_readers(relid_)) {
      ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
              errmsg("a serializable transaction is reading the table"));
    }
  }

  void note_progress(Positions& positions, TimestampTz start) {
    const TimestampTz now = GetCurrentTimestamp();
    working_micros_ += now - start;
    failing_since_ = 0;
    positions.last_flush_micros = working_micros_;
    positions.flush_alive = now + (courtesy_->has_patience() ? patience_ : 0);
  }

  // SERIALIZABLE, lest the new versions hide a conflict between users; see
  // `has_serializable_readers`.
  void write_part(FlushQueue& queue) {
    Vector<RowId> ids;
    const auto take = [&](Relation table, const Tracking& tracking, Positions& positions) {
      const Vector<RowId> part = queue.take(
          table, tracking, positions,
          tracking.updates_are_plain ? kPlainRowsPerTransaction : kOtherRowsPerTransaction);
      ids.assign(part.begin(), part.end());
      return std::span<const RowId>(ids);
    };
    if (const ErrorData* error = try_writing(Isolation::kSerializable, take)) {
      if (ids.empty()) ReThrowError(const_cast<ErrorData*>(error));
      // A row that a trigger refuses must not hold up the others.
      for (std::size_t i = 0; i < ids.size() && can_go_on(); ++i) write_alone(ids[i]);
    }
    if (is_gone_) {
      queue.clear();
      missed_.clear();
    }
  }

  void write_alone(const RowId& id) {
    const auto just_it = [&](Relation, const Tracking&, Positions&) { return std::span(&id, 1); };
    const ErrorData* error = try_writing(Isolation::kSerializable, just_it);
    // A trigger that writes a busy row of another table may never get through at that level.
    if (is_conflict(error)) error = try_writing(Isolation::kReadCommitted, just_it);
    if (error == nullptr) return;
    if (is_conflict(error) || error->sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE ||
        error->sqlerrcode == ERRCODE_QUERY_CANCELED) {
      missed_.push_back(id);
      return;
    }
    // That is an answer, and no stall: the object's next report will get it too.
    failing_since_ = 0;
    in_transaction(Isolation::kReadCommitted, [&](Relation, const Tracking&, Positions& positions) {
      positions.with_entry(id, [](Entry& entry) { entry.note_refusal(); });
    });
    if (std::exchange(has_warned_, true)) return;
    log_failure("flush a position", *error,
                "It stays pending until the row can be updated, or until a report or an UPDATE "
                "replaces it. The object's reports are written from now on.");
  }

  MemoryContext memory_ = CurrentMemoryContext;
  Oid relid_;
  const Haste* haste_;
  Oid trigger_ = InvalidOid;
  std::int64_t max_lag_ = 0;
  std::int64_t patience_ = 0;
  std::optional<Courtesy> courtesy_;

  Vector<RowId> missed_;  // for the next pass
  std::int64_t working_micros_ = 0;
  std::int64_t retry_micros_ = kRetryMicros;
  TimestampTz failing_since_ = 0;  // no transaction has got through since; 0 if the last one has
  bool is_out_of_reach_ = false;   // for now
  bool is_gone_ = false;           // the tracking that the round began with
  bool has_warned_ = false;
};

}  // namespace

void flush_when_due(Oid relid) {
  Round round(relid, nullptr);
  if (round.run() != Round::Result::kDone) {
    schedule_task(TaskKind::kFlush, relid, GetCurrentTimestamp() + round.retry_micros());
  }
}

bool flush_in_haste(Oid relid, const Haste& haste) {
  return Round(relid, &haste).run() == Round::Result::kHeldUp;
}

}  // namespace lss

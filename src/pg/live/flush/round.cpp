#include "pg/live/flush/round.h"

#include "pg/jobs/process.h"
#include "pg/live/flush/flush.h"
#include "pg/live/flush/part_writer.h"
#include "pg/live/flush/stale.h"
#include "pg/live/store/provision.h"

extern "C" {
#include "access/xlog.h"
#include "postmaster/interrupt.h"
#include "storage/procarray.h"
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
// A round's allowance is the time that it may lose on rows that have failed before, and fail again.
constexpr std::int64_t kLeastAllowance = 250'000;
constexpr std::int64_t kMostAllowance = 2'000'000;

// An error that may not come again, so that the row is worth another try at once.
bool is_passing(const ErrorData& error) {
  const int category = ERRCODE_TO_CATEGORY(error.sqlerrcode);
  return category == ERRCODE_TRANSACTION_ROLLBACK || category == ERRCODE_INSUFFICIENT_RESOURCES ||
         error.sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE ||
         error.sqlerrcode == ERRCODE_QUERY_CANCELED;
}

void override_settings() {
  // Rows would stay locked while a commit waits for the disk or for a standby.
  override_setting("synchronous_commit", "off");
  // A trigger's query fails if it asks for a parallel worker during a shutdown. The second setting
  // holds where a function has its own value for the first.
  override_setting("max_parallel_workers_per_gather", "0");
  override_setting("max_parallel_workers", "0");
}

// Rows that fail must not hold up the others. So those with no failure on record come first, only
// one of them is given long to wait for a lock, and further tries share an allowance of time. A row
// that still fails when the round ends is marked as refused, which has its reports written, shows
// in lss.tracked, and puts it last in later rounds.
class Round {
 public:
  enum class Result { kDone, kHeldUp, kStalled };

  Round(Oid relid, Haste* haste) : relid_(relid), haste_(haste) {}

  Result run() {
    override_settings();
    const Outcome outcome = as_owner(relid_, RowExclusiveLock, [&](Relation it) { begin(it); });
    if (outcome == Outcome::kGone) free_stale_entries(relid_, nullptr, InvalidOid);
    if (outcome == Outcome::kBusy) return Result::kHeldUp;
    writer_ = make<PartWriter>(PartWriter::Terms{relid_, trigger_, untried_.size() + failed_.size(),
                                                 patience_,
                                                 haste_ == nullptr ? 0 : haste_->transaction_ms});
    write_all();
    XLogFlush(XactLastCommitEnd);
    if (writer_->tracking_is_gone()) return Result::kDone;
    if (haste_ == nullptr && !is_interrupted() && !writer_->table_is_busy()) refuse(failed_);
    if (is_stalled()) return Result::kStalled;
    if (!writer_->table_is_busy()) {
      writer_->in_transaction([](Relation, const Tracking&, Positions& it) { it.flush_alive = 0; });
    }
    if (writer_->table_is_busy()) return Result::kHeldUp;
    // Another round writes every object that has moved since, so it must not come too soon.
    retry_micros_ = std::max(kRetryMicros, max_lag_ / 4);
    return untried_.empty() && failed_.empty() ? Result::kDone : Result::kHeldUp;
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
    // Only a task may set `flush_alive`, because only a task is repeated until it has cleared it.
    if (haste_ == nullptr) {
      // The time in the queue counts as waited. Otherwise the waits of many tables would add up.
      patience_ =
          std::max<std::int64_t>(patience_of_flush(*tracking, *positions) - lateness_of_task(), 0);
      if (positions->flush_alive == 0) positions->flush_alive = GetCurrentTimestamp() + patience_;
    }
    // Whatever is absorbed from here on schedules the next flush.
    positions->flush_due = 0;
    max_lag_ = tracking->settings.max_lag;
    if (haste_ == nullptr) allowance_ = std::clamp(max_lag_ / 10, kLeastAllowance, kMostAllowance);
    if (!tracking->sees_writes) {
      positions->flush_alive = 0;
      drop_entries(*positions, Loss::kUntracked);
      return;
    }
    MemoryContext caller = MemoryContextSwitchTo(memory_);
    Backlog backlog =
        read_backlog(*tracking, *positions, widen(GetOldestNonRemovableTransactionId(table)));
    untried_.swap(backlog.ids);
    if (backlog.more_to_free || !untried_.empty()) schedule_flush(*tracking, *positions);
    set_refused_aside(*tracking, *positions);
    MemoryContextSwitchTo(caller);
  }

  void set_refused_aside(const Tracking& tracking, Positions& positions) {
    const Oid id_type = widest_id_type(tracking.id_type);
    positions.for_each([&](Entry& entry) {
      const Position* position = entry.pending();
      if (position != nullptr && position->refused) failed_.emplace_back(entry.id(), id_type);
    });
    if (failed_.empty()) return;
    std::ranges::sort(failed_);
    std::erase_if(untried_,
                  [&](const RowId& id) { return std::ranges::binary_search(failed_, id); });
    // The allowance may not last for all, so each round starts at another.
    std::ranges::rotate(failed_, failed_.begin() + GetCurrentTimestamp() % std::ssize(failed_));
  }

  // Each pass takes the rows that the one before found locked, and then those that have failed.
  void write_all() {
    for (int pass = 0; pass < kPasses && can_go_on(); ++pass) {
      if (untried_.empty() && (failed_.empty() || lost_micros_ >= allowance_)) return;
      if (pass > 0) rest_for(kPauseMs);
      const Vector<RowId> failed = std::exchange(failed_, {});
      write_untried();
      // A process that is leaving gives every row its last chance.
      write_failed(failed, haste_ != nullptr && pass == 0 ? kNever : allowance_);
    }
  }

  void write_untried() {
    rows_in_pass_ = untried_.size();
    if (haste_ != nullptr) shorten_lock_waits();
    FlushQueue queue(std::exchange(untried_, {}));
    while (!queue.empty() && can_go_on()) {
      const Attempt attempt = writer_->write_next(queue, untried_);
      if (settle(attempt)) continue;
      const Vector<RowId> part(attempt.ids.begin(), attempt.ids.end());
      for (std::span<const RowId> rest = part; !rest.empty() && can_go_on();) write_first(rest);
    }
  }

  void write_failed(std::span<const RowId> ids, std::int64_t allowance) {
    if (ids.empty()) return;
    rows_in_pass_ = ids.size();
    shorten_lock_waits();
    while (!ids.empty() && lost_micros_ < allowance && can_go_on())
      lost_micros_ += write_first(ids);
    failed_.insert(failed_.begin(), ids.begin(), ids.end());
  }

  // One transaction. Takes the rows that it has settled off `ids`, and returns the time lost.
  std::int64_t write_first(std::span<const RowId>& ids) {
    const Attempt attempt = writer_->write_first(ids, untried_);
    if (settle(attempt)) ids = ids.subspan(attempt.ids.size());
    return attempt.error != nullptr ? attempt.micros : 0;
  }

  // Even if every row of the pass waits in vain, that takes only half the allowance, or a
  // millisecond or two for each.
  void shorten_lock_waits() {
    const auto rows = static_cast<std::int64_t>(std::max<std::size_t>(rows_in_pass_, 1));
    writer_->limit_lock_waits(allowance_ / 2 / rows / 1000);
  }

  // False if several rows have failed together, and have to be tried in smaller parts.
  bool settle(const Attempt& attempt) {
    if (attempt.error == nullptr) {
      failing_since_ = 0;
      return true;
    }
    if (attempt.ids.empty() && !is_passing(*attempt.error)) ReThrowError(attempt.error);
    if (failing_since_ == 0) failing_since_ = GetCurrentTimestamp() - attempt.micros;
    if (attempt.overrun == Overrun::kLockWait) shorten_lock_waits();
    keep_error(*attempt.error);
    if (attempt.ids.size() != 1) return attempt.ids.empty();
    const bool hangs = haste_ != nullptr && attempt.overrun == Overrun::kOther;
    if (is_passing(*attempt.error) && !hangs) {
      failed_.push_back(attempt.ids[0]);
    } else {
      // Only a process in haste gives up over such rows.
      if (haste_ == nullptr) failing_since_ = 0;
      refuse(attempt.ids);
    }
    return true;
  }

  // Copies what `log_failure` reads.
  void keep_error(const ErrorData& error) {
    const auto copy = [this](char*& kept, const char* text) {
      char* old =
          std::exchange(kept, text == nullptr ? nullptr : MemoryContextStrdup(memory_, text));
      if (old != nullptr) pfree(old);
    };
    last_error_.sqlerrcode = error.sqlerrcode;
    copy(last_error_.message, error.message);
    copy(last_error_.context, error.context);
  }

  void refuse(std::span<const RowId> ids) {
    if (ids.empty()) return;
    bool is_news = haste_ != nullptr;
    const auto mark = [&](Entry& entry) {
      const Position* position = entry.pending();
      is_news |= position != nullptr && !position->refused;
      entry.note_refusal();
    };
    writer_->in_transaction([&](Relation, const Tracking&, Positions& positions) {
      for (const RowId& id : ids) positions.with_entry(id, mark);
    });
    // With a short max_lag, the same rows fail several times a second.
    static TimestampTz last_warning = 0;
    const TimestampTz now = GetCurrentTimestamp();
    if (!is_news && now - last_warning < USECS_PER_MINUTE) return;
    if (last_error_.message == nullptr || std::exchange(has_warned_, true)) return;
    last_warning = now;
    log_failure("flush a position", last_error_,
                "It stays pending until the row can be updated, or until a report or an UPDATE "
                "replaces it. The object's reports are written from now on.");
  }

  bool can_go_on() {
    return !writer_->table_is_busy() && !writer_->tracking_is_gone() && !is_stalled();
  }

  // Whether an ordinary round has to end because its process has to leave.
  static bool is_interrupted() { return ShutdownRequestPending != 0 || is_claimed(MyDatabaseId); }

  bool is_stalled() {
    const TimestampTz now = GetCurrentTimestamp();
    const auto has_lasted = [now](TimestampTz since, int ms) {
      return since != 0 && TimestampDifferenceExceeds(since, now, ms);
    };
    if (haste_ == nullptr) return has_lasted(failing_since_, kStallMs) || is_interrupted();
    if (haste_->gives_way && haste_->claimed_since == 0 && is_claimed(MyDatabaseId)) {
      haste_->claimed_since = now;
    }
    return has_lasted(failing_since_, haste_->stall_ms) ||
           has_lasted(haste_->claimed_since, kGivingWayMs);
  }

  MemoryContext memory_ = CurrentMemoryContext;
  Oid relid_;
  Haste* haste_;  // null in an ordinary round
  Oid trigger_ = InvalidOid;
  std::int64_t max_lag_ = 0;
  std::int64_t patience_ = 0;
  std::int64_t allowance_ = kLeastAllowance;
  PartWriter* writer_ = nullptr;

  // The rows for the next pass.
  Vector<RowId> untried_;  // or found locked
  Vector<RowId> failed_;
  std::size_t rows_in_pass_ = 0;
  std::int64_t lost_micros_ = 0;  // of the allowance
  std::int64_t retry_micros_ = kRetryMicros;
  TimestampTz failing_since_ = 0;  // no transaction has got through since; 0 if the last one has
  ErrorData last_error_{};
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

// The transactions of a round (round.h). Each writes one part of the table's pending rows.
//
// This decides when a transaction starts, at which isolation level, with how many rows and for how
// long. The round decides which rows come next, and what becomes of those that fail.
#pragma once

#include "pg/base/server.h"

#include "pg/jobs/courtesy.h"
#include "pg/jobs/tasks.h"
#include "pg/jobs/watchdog.h"
#include "pg/live/flush/flush_order.h"

namespace lss {

// How many rows to take in one transaction. They stay locked until it ends.
class PartSize {
 public:
  std::size_t next(const Tracking& tracking, Isolation isolation, std::size_t total) const;
  void note_commit(std::size_t rows, std::int64_t micros);
  // The size starts again from one row and doubles, which soon singles out a row that is to blame.
  void note_failure() { most_ = 1; }

 private:
  static constexpr std::int64_t kAimMicros = 10'000;
  static constexpr std::size_t kNoLimit = SIZE_MAX / 2;

  std::size_t most_ = kNoLimit;
  // A trigger is taken to be slow until it has shown otherwise.
  std::size_t last_ = 1;
  std::int64_t micros_a_row_ = kAimMicros;
};

// What came of one transaction. Its pointers are valid until the next.
struct Attempt {
  std::span<const RowId> ids;  // none if it has not got as far as choosing them
  ErrorData* error = nullptr;
  Overrun overrun = Overrun::kNone;
  std::int64_t micros = 0;
};

class PartWriter {
 public:
  struct Terms {
    Oid relid = InvalidOid;
    Oid trigger = InvalidOid;   // of the tracking under which the round began
    std::size_t total = 0;      // rows in the round
    std::int64_t patience = 0;  // see `Courtesy`
    int haste_ms = 0;           // the limit on a transaction of a process that is leaving, else 0
  };
  explicit PartWriter(const Terms& terms);

  // Both write one part. Those of its rows that others have locked are added to `locked`.
  Attempt write_next(FlushQueue& queue, Vector<RowId>& locked);
  Attempt write_first(std::span<const RowId> ids, Vector<RowId>& locked);

  // Shortens the time for which a trigger or a constraint may wait for a lock.
  void limit_lock_waits(std::int64_t ms) { lock_wait_ms_ = ms; }

  // Calls `body(table, tracking, positions)` as the table's owner, unless the table is locked or is
  // no longer tracked as it was.
  template <class Body>
  void in_transaction(Body body, Isolation isolation = Isolation::kReadCommitted) {
    Positions* positions = nullptr;
    const auto if_tracked = [&](Relation table) {
      const Tracking* tracking = tracking_of(terms_.relid);
      if (tracking == nullptr || tracking->trigger != terms_.trigger || !tracking->sees_writes) {
        return;
      }
      positions = tracking->positions();
      if (positions != nullptr) body(table, *tracking, *positions);
    };
    table_is_busy_ =
        as_owner(terms_.relid, RowExclusiveLock, if_tracked, isolation) == Outcome::kBusy;
    tracking_is_gone_ = !table_is_busy_ && positions == nullptr;
  }
  // As of the last transaction.
  bool table_is_busy() const { return table_is_busy_; }
  bool tracking_is_gone() const { return tracking_is_gone_; }

 private:
  template <class Choose>
  Attempt write(Choose choose, Vector<RowId>& locked);
  void await_turn();
  TimeLimits time_limits(bool has_several_triggered_rows) const;
  void write_rows(Relation table, const Tracking& tracking, Positions& positions,
                  Vector<RowId>& locked);

  Terms terms_;
  MemoryContext part_memory_;
  Courtesy courtesy_;
  PartSize part_size_;
  Vector<RowId> part_;
  TimestampTz part_start_ = 0;
  Isolation isolation_ = Isolation::kReadCommitted;
  bool must_look_ = true;  // for serializable transactions, before the next of ours
  std::int64_t lock_wait_ms_ = INT_MAX;
  std::int64_t working_micros_ = 0;
  bool table_is_busy_ = false;
  bool tracking_is_gone_ = false;
};

}  // namespace lss

// What the filter knows about one object. Every method needs the lock of the entry's shard.
//
// live/README.md explains the states of an entry, the lifetime of a position and the invariants.
#pragma once

#include "pg/base/server.h"

#include "pg/base/check.h"
#include "pg/base/prefetch.h"
#include "pg/live/store/position.h"

extern "C" {
#include "access/xact.h"
}

namespace lss {

// On a table with a time column, an object's time is that of its pending record, or else the row's.
struct StoredTime {
  std::uint32_t form;
  int field;
  TimestampTz time;
};

// The newest version of a row.
struct RowVersion {
  XactStamp made;
  bool own = false;  // made by this transaction
  Key key = 0;
  Box cell;
  std::uint32_t form = 0;  // of the table's records
  std::optional<StoredTime> time;
};

class Entry {
 public:
  bool set_id(const RowId& id) { return id_.set(id.bytes()); }
  Bytes id() const { return id_.get(); }
  bool has_id(const RowId& id) const {
    const Bytes mine = id_.get();
    const Bytes given = id.bytes();
    if (mine.size() != given.size()) return false;
    // With a constant size, that of any integer, the comparison is inlined.
    if (given.size() == sizeof(int64))
      return std::memcmp(mine.data(), given.data(), sizeof(int64)) == 0;
    return std::memcmp(mine.data(), given.data(), given.size()) == 0;
  }

  // Starts to load the cache lines that a report or a read is going to need. Unlike the other
  // methods it needs no lock, since it reads nothing.
  enum class Use { kReport, kRead };
  void prefetch(Use use) const {
    prefetch_memory(&id_);
    prefetch_memory(&now_.values);
    if (use == Use::kRead) prefetch_memory(&now_.key);
  }
  // The same for values that are too large to lie in the entry.
  void prefetch_elsewhere() const { now_.values.prefetch_elsewhere(); }

  // Reports.

  Report::Verdict offer(const Report& report, std::uint32_t serial) {
    if (cell_.is_nothing() || (opened_by_ != InvalidTransactionId && !admits_us())) {
      return Report::Verdict::kUnknown;
    }
    // Whoever ends a position closes its entry.
    LSS_ASSERT(now_.since.is_set() && !now_.until.is_set());
    TimestampTz& time = claim_.is_set() ? claimed_time_ : time_;
    if (report.time != kNoTime && report.time < time) return Report::Verdict::kLate;
    if (!cell_.contains(report.box) || !now_.take(report)) {
      return Report::Verdict::kWrite;
    }
    time = std::max(time, report.time);
    now_.serial = serial;
    if (now_.stored.is_set())
      now_.stored = {};  // writing it always would dirty one more cache line
    return Report::Verdict::kAbsorbed;
  }
  // Lets the entry absorb reports inside the cell of `row`. False, with the entry closed, if
  // another transaction's write could still be committed or rolled back.
  bool open(const RowVersion& row);
  // Opens the entry and offers the report. Never kUnknown.
  Report::Verdict offer(const Report& report, std::uint32_t serial, const RowVersion& row);
  // Records the time of a report that is about to be written to a locked row, so that earlier
  // reports count as late once that commits. False if this one is late itself.
  bool claim(TimestampTz time, const XactStamp& by, const std::optional<StoredTime>& stored);

  // Writers.

  void close() { cell_ = {}; }
  // Ends these fields of the position, from when `by` commits. They are whole groups.
  void supersede(FieldSet fields, const XactStamp& by);
  // From then on, no report is late.
  void forget_time(const XactStamp& by);

  // Flushes.

  // The position that the table lacks, as far as this transaction can tell; or null.
  Position* pending();
  // Does nothing if a report has replaced the position with this serial number.
  void mark_stored(std::uint32_t serial, const XactStamp& by);
  // Has the next reports written, because flushing this position has raised an error.
  void note_refusal();
  // The time of its last report. On a table without a time column, the entry is kept for it even
  // with no position.
  TimestampTz time() const { return claim_.is_set() ? kNoTime : time_; }
  bool is_claimed() const { return claim_.is_set(); }
  // Whether the entry can be freed, because no snapshot whose xmin is `horizon` or later would read
  // a position from it. Call `pending` first, which brings its stamps up to date.
  bool is_spent(std::uint64_t horizon) const;
  std::size_t bytes_elsewhere() const;
  void release();

  // Readers.

  void add_shapes_to(Shapes& shapes) const;
  // Null if the table has the latest position.
  const Position* position_from(const Viewpoint& viewpoint) const;

 private:
  struct Fates {
    XactStamp::Fate since, until, stored, claim;
    Position::Ended ended;
  };
  // Looks up what has become of each stamp's transaction, and undoes what aborted ones did.
  Fates settle();
  // Whether this transaction may use an entry that was opened on an uncommitted row version: it
  // made that version itself, or the version has been committed since.
  bool admits_us();
  bool begin_position(const RowVersion& row, const Fates& fates);
  bool continue_position(const RowVersion& row, const Fates& fates);
  void learn_time(const StoredTime& stored);

  SharedBytes<20> id_;
  SmallBox cell_;
  // Set if it was opened on an uncommitted version, and so for that transaction alone until it
  // commits.
  TransactionId opened_by_ = InvalidTransactionId;
  XactStamp claim_;
  TimestampTz claimed_time_ = kNoTime;
  TimestampTz time_ = kNoTime;
  Position now_;
  Position before_;  // for older snapshots, and for a rollback
};

static_assert(sizeof(Entry) == 256, "see kMemoryName");

}  // namespace lss

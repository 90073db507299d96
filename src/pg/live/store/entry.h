// What the filter knows about one object. Every method needs the lock of the entry's shard.
//
// live/README.md explains the states of an entry, the lifetime of a position and the invariants.
#pragma once

#include "pg/base/server.h"

#include "core/layer.h"
#include "pg/base/check.h"
#include "pg/base/prefetch.h"
#include "pg/live/store/budget.h"
#include "pg/live/store/row_id.h"
#include "pg/live/store/shapes.h"
#include "pg/live/store/xact_stamp.h"

extern "C" {
#include "access/xact.h"
#include "datatype/timestamp.h"
}

namespace lss {

constexpr TimestampTz kNoTime = DT_NOBEGIN;

// Three axes of a box in single precision, to keep entries small.
class SmallBox {
 public:
  // Holds nothing.
  SmallBox() = default;
  static SmallBox inside(const Box& box);
  static SmallBox around(const Box& box);
  // For a box whose bounds are float4 values already.
  static SmallBox exactly(const Box& box) {
    SmallBox small;
    std::copy_n(box.lo.begin(), 3, small.lo_.begin());
    std::copy_n(box.hi.begin(), 3, small.hi_.begin());
    return small;
  }

  bool is_nothing() const { return !(lo_[0] <= hi_[0]); }
  bool contains(const SmallBox& other) const {
    return lo_[0] <= other.lo_[0] && other.hi_[0] <= hi_[0] && lo_[1] <= other.lo_[1] &&
           other.hi_[1] <= hi_[1] && lo_[2] <= other.lo_[2] && other.hi_[2] <= hi_[2];
  }

 private:
  std::array<float, 3> lo_{1, 1, 1};
  std::array<float, 3> hi_{};
};

struct Report {
  enum class Verdict : std::uint8_t {
    kAbsorbed,
    kLate,
    kWrite,    // it has to go to the table
    kUnknown,  // the row has to be looked at
  };

  RowId id;
  NullableDatum geometry{};  // of the column's type, not toasted
  TimestampTz time = kNoTime;
  SmallBox box{};  // nothing if the geometry must not be absorbed
  Shapes shape{};  // set with `box`
  Verdict verdict = Verdict::kUnknown;

  bool is_left_over() const { return verdict == Verdict::kWrite || verdict == Verdict::kUnknown; }
  Bytes payload() const {
    const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(geometry.value));
    return {VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value)};
  }
};

// The newest version of a row.
struct RowVersion {
  XactStamp made;
  bool own = false;  // made by this transaction
  Key key = 0;
  Box cell;
};

struct Position {
  static constexpr std::uint32_t kLastSerial = (1U << 31U) - 1;

  SharedBytes<36> geometry;       // without its length word; a point with three coordinates fits
  std::uint32_t serial : 31 = 0;  // tells the reports apart
  bool refused : 1 = false;       // its flush has raised an error, so no further report is absorbed
  XactStamp stored;               // the flush that has put it in the table
  XactStamp since;
  XactStamp until;
  Key key = 0;  // of a cell that holds it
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
    prefetch_memory(&now_.geometry);
    if (use == Use::kRead) prefetch_memory(&now_.key);
  }
  // The same for a geometry that is too large to lie in the entry.
  void prefetch_elsewhere() const { now_.geometry.prefetch_elsewhere(); }

  // Reports.

  Report::Verdict offer(const Report& report, std::uint32_t serial) {
    if (cell_.is_nothing() || (opened_by_ != InvalidTransactionId && !admits_us())) {
      return Report::Verdict::kUnknown;
    }
    // Whoever ends a position closes its entry.
    LSS_ASSERT(now_.since.is_set() && !now_.until.is_set());
    TimestampTz& time = claim_.is_set() ? claimed_time_ : time_;
    if (report.time != kNoTime && report.time < time) return Report::Verdict::kLate;
    if (!cell_.contains(report.box) || !now_.geometry.set(report.payload())) {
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
  bool claim(TimestampTz time, const XactStamp& by);

  // Writers.

  void close() { cell_ = {}; }
  // Ends the position, from when `by` commits.
  void supersede(const XactStamp& by);
  // Also forgets the time, so that a new row with this id starts afresh.
  void remove(const XactStamp& by);

  // Flushes.

  // The position that the table lacks, as far as this transaction can tell; or null.
  const Position* pending();
  // Does nothing if a report has replaced the position with this serial number.
  void mark_stored(std::uint32_t serial, const XactStamp& by);
  // Has the next reports written, because flushing this position has raised an error.
  void note_refusal();
  // Whether the entry has to be kept even with no position, to remember the time of its last
  // report. Only a deletion of the row makes it forget that.
  bool keeps_time() const { return time_ != kNoTime && !claim_.is_set(); }
  // Whether the entry can be freed, because no snapshot whose xmin is `horizon` or later would read
  // anything from it. Call `pending` first, which brings its stamps up to date.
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
  };
  // Looks up what has become of each stamp's transaction, and undoes what aborted ones did.
  Fates settle();
  // Whether this transaction may use an entry that was opened on an uncommitted row version: it
  // made that version itself, or the version has been committed since.
  bool admits_us();
  bool has_time() const { return time_ != kNoTime || claim_.is_set(); }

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

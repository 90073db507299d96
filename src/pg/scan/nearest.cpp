// The ordered scan. A row is returned once nothing that is left, in the queue or in the index, can
// be nearer. If the queue outgrows work_mem, all that is left goes through a sort that can spill.
#include "pg/scan/frontier.h"

#include "pg/base/check.h"
#include "pg/storage/dead_entries.h"
#include "pg/storage/sorter.h"

extern "C" {
#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "executor/executor.h"
}

namespace lss {
namespace {

constexpr std::size_t kPrefetchGroup = 32;
constexpr std::size_t kMostGathered = 512;

double sort_key(NullableDatum distance) {
  constexpr double kLargest = std::numeric_limits<double>::max();
  if (distance.isnull) return kNullDistance;
  const double value = DatumGetFloat8(distance.value);
  return std::isnan(value) ? kLargest : std::min(value, kLargest / 2);
}

// Rows by distance, in memory or on disk.
class Overflow {
 public:
  explicit Overflow(int kilobytes)
      : sorter_({FLOAT8OID, OIDOID, INT2OID, BYTEAOID}, Float8LessOperator, kilobytes) {}

  void add(const Neighbour& row) {
    sorter_.add({{Float8GetDatum(row.lower), false},
                 {ObjectIdGetDatum(row.block), false},
                 {Int16GetDatum(row.offset), false},
                 {PointerGetDatum(row.position), row.position == nullptr}});
  }
  void sort() { sorter_.sort(); }
  bool select_next(Source& source) {
    const TupleTableSlot* row = sorter_.next();
    if (row == nullptr) return false;
    source.heap.select(DatumGetObjectId(row->tts_values[1]), DatumGetInt16(row->tts_values[2]));
    if (!row->tts_isnull[3]) {
      source.overlay->substitute(source.heap.row(), PG_DETOAST_DATUM(row->tts_values[3]));
    }
    return true;
  }
  void close() { sorter_.close(); }

 private:
  Sorter sorter_;
};

class NearestScan final : public Rows {
 public:
  NearestScan(Source& source, BoundCall& distance)
      : source_(source),
        distance_(distance),
        metric_(distance.metric()),
        frontier_(source, metric_),
        dead_(source.btree, source.node->ss_currentRelation) {
    rows_.reserve(128);
  }

  bool next() override {
    // Vectors grow by doubling, and the sort that takes over needs the other half.
    const std::size_t budget = static_cast<std::size_t>(work_mem) * 1024 / 4;
    while (overflow_ == nullptr) {
      if (rows_.bytes() + frontier_.bytes() + position_bytes_ > budget) {
        spill();
      } else if (is_turn_of_index()) {
        frontier_.advance(rows_);
      } else {
        source_.btree.release();
        if (rows_.empty()) return false;
        if (step(rows_.pop())) return true;
      }
    }
    if (!overflow_->select_next(source_)) return false;
    source_.heap.store(source_.slot());
    return true;
  }

  void close() override {
    if (overflow_ != nullptr) overflow_->close();
    dead_.mark();
  }

 private:
  // Where cells overlap, many hold the query's point. Their entries are gathered before the first
  // row is read, so that the rows can be fetched in large groups.
  bool is_turn_of_index() const {
    if (frontier_.empty()) return false;
    if (rows_.empty() || frontier_.lower() < rows_.lower()) return true;
    return frontier_.lower() == rows_.lower() && rows_.top().stage == Neighbour::Stage::kIndexed &&
           rows_.size() < kMostGathered;
  }

  // The least distance that anything else can have.
  double horizon() const {
    return std::min(rows_.empty() ? kInfinity : rows_.lower(),
                    frontier_.empty() ? kInfinity : frontier_.lower());
  }

  // Refines the row's distance for as long as it stays the nearest candidate, and else puts it back
  // in the queue. True if it is the next result.
  bool step(Neighbour row) {
    if (row.stage == Neighbour::Stage::kIndexed && !row.prefetched) look_ahead(row);
    const bool alive = refine(row, horizon());
    if (alive && row.stage == Neighbour::Stage::kMeasured && row.lower <= horizon()) {
      source_.heap.store(source_.slot());
      drop_position(row);
      LSS_ASSERT(last_returned_ <= row.lower);
      last_returned_ = row.lower;
      ++returned_;
      return true;
    }
    if (alive) {
      rows_.push(row);
    } else {
      drop_position(row);
    }
    source_.forget_row();
    return false;
  }

  // Takes the row through its stages. False if it is invisible or fails a clause. It stops early
  // once the row is known to lie beyond `horizon`. PostGIS is not asked for the distance if the box
  // alone puts the row before `horizon`.
  bool refine(Neighbour& row, std::optional<double> horizon) {
    CHECK_FOR_INTERRUPTS();
    const bool first_read = row.stage == Neighbour::Stage::kIndexed;
    if (first_read) {
      if (!find_visible(row)) return false;
      ++source_.counts.read;
      row.stage = Neighbour::Stage::kBoxed;
    }
    source_.heap.select(row.block, row.offset);
    if (first_read && source_.overlay != nullptr) hold_position(row);
    if (row.stage == Neighbour::Stage::kMeasured) {
      show_position(row);
      return true;
    }

    const NullableDatum value = source_.geometry(row.position);
    const Geometry geometry = peek_geometry(value);
    const bool trusted = can_trust_box(geometry, row.in_cell);
    if (!source_.quals.screen(geometry, trusted)) return reject();
    const DistanceBounds bounds =
        trusted ? metric_.of_row(geometry.header, geometry.whole) : DistanceBounds{};
    row.lower = std::max(row.lower, bounds.lower);
    if (horizon && row.lower > *horizon) return true;

    show_position(row);
    source_.heap.store(source_.slot());
    if (!source_.quals.passes(source_.slot())) return reject();
    row.stage = Neighbour::Stage::kMeasured;
    if (!horizon || !(bounds.upper < *horizon) || distance_.checks_type())
      row.lower = sort_key(distance_.invoke(value, &source_.node->ps));
    return true;
  }

  // Replaces the row's offset by that of its visible version, if it has one.
  bool find_visible(Neighbour& row) {
    source_.heap.lock(row.block);
    const OffsetNumber indexed = std::exchange(row.offset, source_.heap.find(row.offset));
    const bool found = row.offset != InvalidOffsetNumber;
    if (!found && source_.heap.is_dead(indexed))
      dead_.note(row.key, {row.block, indexed}, row.entry_size);
    source_.heap.unlock();
    dead_.mark_if_many();
    return found;
  }

  // The rows of a cell are read one after the other: fetch those that are likely to follow `first`.
  void look_ahead(const Neighbour& first) {
    std::array<Place, kPrefetchGroup> places;  // NOLINT: filled as far as it is read
    std::size_t count = 0;
    places[count++] = {first.block, first.offset};
    const std::span<Neighbour> front = rows_.front(4 * kPrefetchGroup);
    // A row is sure to be read if it may be nearer than all that have been. Others are read only
    // if the caller goes on, which is the likelier the more it has taken.
    double sure = kInfinity;
    for (const Neighbour& row : front) {
      if (row.stage != Neighbour::Stage::kIndexed) sure = std::min(sure, row.lower);
    }
    if (sure == kInfinity) sure = first.lower;
    std::size_t spare = 2 * returned_;
    for (Neighbour& row : front) {
      if (row.prefetched || row.stage != Neighbour::Stage::kIndexed) continue;
      if (row.lower > sure) {
        if (spare == 0) continue;
        --spare;
      }
      row.prefetched = true;
      places[count++] = {row.block, row.offset};
      if (count == places.size()) break;
    }
    const std::span<const Place> group = std::span(places).first(count);
    source_.prefetch(group);
    if (source_.overlay == nullptr) return;
    for (const Place& it : group) source_.overlay->expect(source_.heap.guess_row(it));
    source_.overlay->prefetch();
  }

  // Copies the row's position. Further reports may come while the row waits in the queue, but it
  // must be returned with the position by which it was sorted.
  void hold_position(Neighbour& row) {
    const varlena* position = source_.position(row.key);
    if (position == nullptr) return;
    row.position = static_cast<varlena*>(MemoryContextAlloc(memory_, VARSIZE(position)));
    std::memcpy(row.position, position, VARSIZE(position));
    position_bytes_ += VARSIZE(position);
  }

  void show_position(const Neighbour& row) {
    if (row.position != nullptr) source_.overlay->substitute(source_.heap.row(), row.position);
  }

  void drop_position(const Neighbour& row) {
    if (row.position == nullptr) return;
    position_bytes_ -= VARSIZE(row.position);
    pfree(row.position);
  }

  bool reject() {
    ++source_.counts.rejected;
    return false;
  }

  void spill() {
    // Setting up the sort reads catalogs, and may wait for their locks.
    source_.btree.release();
    MemoryContext caller = MemoryContextSwitchTo(memory_);
    overflow_ = make<Overflow>(work_mem / 2);
    MemoryContextSwitchTo(caller);
    frontier_.stop_refining();
    for (;;) {
      while (!rows_.empty()) {
        Neighbour row = rows_.pop();
        if (refine(row, std::nullopt)) overflow_->add(row);
        drop_position(row);
        source_.forget_row();
      }
      if (frontier_.empty()) break;
      frontier_.advance(rows_);
      source_.btree.release();
    }
    overflow_->sort();
  }

  MemoryContext memory_ = CurrentMemoryContext;
  Source& source_;
  BoundCall& distance_;
  const Metric& metric_;
  Frontier frontier_;
  DeadEntries dead_;
  NearestFirst<Neighbour> rows_;
  std::size_t returned_ = 0;
  double last_returned_ = -kInfinity;
  std::size_t position_bytes_ = 0;
  Overflow* overflow_ = nullptr;
};

}  // namespace

Rows* start_nearest_scan(Source& source, BoundCall& distance) {
  return make<NearestScan>(source, distance);
}

}  // namespace lss

// The unordered scan: batches of index entries, their heap pages in order, recheck.
#include "pg/scan/entries.h"

#include "core/radix_sort.h"
#include "pg/base/wait_point.h"
#include "pg/storage/dead_entries.h"

namespace lss {
namespace {

// A query that wants one row should not wait for many; later batches grow towards work_mem.
constexpr std::size_t kFirstBatch = 512;
constexpr std::size_t kBatchGrowth = 8;
constexpr std::size_t kLargestBatch = 1U << 24U;
constexpr std::size_t kLeastParallelBatch = 4096;
constexpr double kBatchesOfWorker = 4;
constexpr std::size_t kFirstGroup = 48;
constexpr std::size_t kRadixFrom = 96;

void sort_by_block(Vector<Entry>& entries, Vector<Entry>& spare) {
  if (entries.size() < kRadixFrom) {
    std::ranges::sort(entries, {}, &Entry::block);
  } else {
    radix_sort(entries, spare, &Entry::block);
  }
}

class RangeScan final : public Rows {
 public:
  RangeScan(Source& source, Entries& entries)
      : source_(source), entries_(entries), dead_(source.btree, source.node->ss_currentRelation) {
    batch_.reserve(kRadixFrom);
  }

  bool next() override {
    for (;;) {
      while (at_ < page_end_) {
        const Entry entry = batch_[at_++];
        if (entry.offset != InvalidOffsetNumber && accept(entry)) return true;
      }
      CHECK_FOR_INTERRUPTS();
      if (at_ == batch_.size() && !fill_batch()) return false;
      open_page();
    }
  }

  void close() override { dead_.mark(); }

 private:
  bool accept(const Entry& entry) {
    const std::optional<Key> key = entry.entry_size > 0 ? std::optional(entry.key) : std::nullopt;
    ++source_.counts.read;
    source_.heap.select(entry.block, entry.offset);
    const bool looked_up = needs_position(entry);
    const varlena* position = looked_up ? source_.position(key) : nullptr;
    bool possible = true;
    if (entry.sure == Sure::kYes ||
        (entry.sure == Sure::kIfPoint && is_point_in(source_.geometry(position), *source_.srid))) {
      source_.quals.assume_match();
    } else {
      if (!looked_up && source_.scans_positions()) position = source_.position(key);
      const Geometry geometry = peek_geometry(source_.geometry(position));
      LSS_ASSERT(!key || key_covers(source_.grid, *key, geometry.header));
      possible = source_.quals.screen(geometry, can_trust_box(geometry, entry.in_cell));
    }
    if (possible) {
      if (position != nullptr && (source_.fields_are_used || !source_.quals.is_decided())) {
        source_.overlay->substitute(source_.heap.row(), position);
      }
      source_.heap.store(source_.slot());
      if (source_.quals.passes(source_.slot())) return true;
    }
    ++source_.counts.rejected;
    source_.forget_row();
    return false;
  }

  // Whether the row's pending position has to be looked up. It lies in the same cell as the stored
  // geometry. So if the whole cell matches, both do; and if all its points match, that holds as
  // long as all positions are points.
  bool needs_position(const Entry& entry) const {
    if (source_.overlay == nullptr) return false;
    if (source_.fields_are_used) return true;
    if (!source_.scans_positions() || entry.sure == Sure::kYes) return false;
    return entry.sure == Sure::kNo || !source_.overlay->has_only_points(*source_.srid);
  }

  // Starts to load the next rows: their pages' heads, then the rows, then their positions. Each
  // step needs what the one before has loaded, so the whole group takes one step at a time.
  void prefetch_group() {
    const std::size_t size = at_ == 0 ? kFirstGroup : kMostPrefetched;
    const std::span<const Entry> entries =
        std::span(batch_).subspan(at_, std::min(size, batch_.size() - at_));
    prefetched_until_ = at_ + entries.size();
    std::array<Place, kMostPrefetched> places;  // NOLINT: filled as far as it is read
    std::ranges::transform(entries, places.begin(), [](const Entry& it) {
      return Place{it.block, it.offset};
    });
    source_.prefetch(std::span(places).first(entries.size()));
    if (source_.overlay == nullptr) return;
    for (std::size_t i = 0; i < entries.size(); ++i) {
      if (needs_position(entries[i])) source_.overlay->expect(source_.heap.guess_row(places[i]));
    }
    source_.overlay->prefetch();
  }

  void look_ahead() {
    if (at_ >= prefetched_until_) prefetch_group();
    const HeapReader& heap = source_.heap;
    requested_ = std::max(requested_, at_ + 1);
    for (; requested_ < std::min(at_ + 1 + heap.read_ahead(), batch_.size()); ++requested_) {
      if (batch_[requested_].block != batch_[requested_ - 1].block)
        heap.request(batch_[requested_].block);
    }
  }

  // Replaces the offsets of the next page's entries by those of their visible versions.
  void open_page() {
    look_ahead();
    const BlockNumber block = batch_[at_].block;
    source_.heap.lock(block);
    for (page_end_ = at_; page_end_ < batch_.size() && batch_[page_end_].block == block;
         ++page_end_) {
      Entry& entry = batch_[page_end_];
      const OffsetNumber indexed = std::exchange(entry.offset, source_.heap.find(entry.offset));
      if (entry.offset == InvalidOffsetNumber && entry.entry_size > 0 &&
          source_.heap.is_dead(indexed))
        dead_.note(entry.key, {block, indexed}, entry.entry_size);
    }
    source_.heap.unlock();
    dead_.mark_if_many();
  }

  bool fill_batch() {
    batch_.clear();
    at_ = page_end_ = prefetched_until_ = requested_ = 0;
    entries_.fill(batch_, batch_limit_);
    wait_point("scan-before-heap");
    sort_by_block(batch_, spare_);
    // Two vectors, each of which may have grown to twice its size.
    const std::size_t most = static_cast<std::size_t>(work_mem) * 1024 / (4 * sizeof(Entry));
    batch_limit_ = std::min({batch_limit_ * kBatchGrowth, most, largest_batch()});
    return !batch_.empty();
  }

  // In a parallel scan, a process that took more could be left to finish alone.
  std::size_t largest_batch() const {
    const Plan& plan = *source_.node->ps.plan;
    if (!plan.parallel_aware) return kLargestBatch;
    return static_cast<std::size_t>(
        std::clamp<double>(plan.plan_rows / kBatchesOfWorker, kLeastParallelBatch, kLargestBatch));
  }

  Source& source_;
  Entries& entries_;
  DeadEntries dead_;
  Vector<Entry> batch_;
  Vector<Entry> spare_;
  std::size_t batch_limit_ = kFirstBatch;
  std::size_t at_ = 0;
  std::size_t page_end_ = 0;
  std::size_t prefetched_until_ = 0;
  std::size_t requested_ = 0;
};

}  // namespace

Rows* start_range_scan(Source& source, Entries& entries) {
  return make<RangeScan>(source, entries);
}

}  // namespace lss

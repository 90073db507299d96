#include "pg/live/store/positions.h"

#include <bit>
#include <numeric>

namespace lss {
namespace {

constexpr std::uint32_t kChunk = 16;
constexpr std::size_t kChunkBytes = kChunk * sizeof(Entry);
constexpr unsigned kNumberBits = 22;
constexpr std::uint32_t kNumberMask = (1U << kNumberBits) - 1;

// Not 0, which is an empty bucket. The hash's low bits choose the bucket, its top bits the shard.
std::uint32_t tag_of(std::uint64_t hash) {
  return (static_cast<std::uint32_t>(hash >> 32U) | 1U) << kNumberBits;
}

std::uint32_t chunks_for(std::uint32_t entries) { return (entries + kChunk - 1) / kChunk; }

std::size_t block_bytes(std::uint32_t capacity) {
  return chunks_for(capacity) * sizeof(dsa_pointer) + capacity * sizeof(std::uint32_t);
}

}  // namespace

Shard::Table::Table(dsa_pointer block, std::uint32_t capacity)
    : area(shared_area()),
      chunks(static_cast<dsa_pointer*>(dsa_get_address(area, block))),
      buckets(reinterpret_cast<std::uint32_t*>(chunks + chunks_for(capacity))),
      mask(capacity - 1) {}

Entry& Shard::Table::entry(std::uint32_t number) const {
  return static_cast<Entry*>(dsa_get_address(area, chunks[number / kChunk]))[number % kChunk];
}

template <class Accept>
std::optional<std::uint32_t> Shard::Table::probe(std::uint64_t hash, Accept accept) const {
  const std::uint32_t tag = tag_of(hash);
  for (std::uint64_t i = hash & mask; buckets[i] != 0; i = (i + 1) & mask) {
    const std::uint32_t number = buckets[i] & kNumberMask;
    if ((buckets[i] & ~kNumberMask) == tag && accept(number)) return number;
  }
  return std::nullopt;
}

Entry* Shard::Table::find(const RowId& id) const {
  Entry* found = nullptr;
  const auto is_it = [&](std::uint32_t number) {
    found = &entry(number);
    return found->has_id(id);
  };
  return probe(id.hash(), is_it) ? found : nullptr;
}

void Shard::Table::link(std::uint64_t hash, std::uint32_t number) const {
  std::uint64_t i = hash & mask;
  while (buckets[i] != 0) i = (i + 1) & mask;
  buckets[i] = tag_of(hash) | number;
}

void Shard::Table::relink(std::uint32_t count) const {
  std::fill_n(buckets, mask + 1, 0);
  for (std::uint32_t number = 0; number < count; ++number) {
    link(RowId::hash_of(entry(number).id()), number);
  }
}

// The lock last taken may be gone, with its table. Only its address is used.
void Shard::check_lock_order(LWLockMode mode) {
  static LWLock* last = nullptr;
  static LWLockMode last_mode = LW_SHARED;
  LSS_ASSERT(last == nullptr || !LWLockHeldByMe(last) ||
             (mode == LW_SHARED && last_mode == LW_SHARED && last < &lock_));
  last = &lock_;
  last_mode = mode;
}

Entry* Shard::find_or_add(const RowId& id) {
  LSS_ASSERT(is_locked_exclusively());
  if (Entry* entry = find(id)) return entry;
  // With half the buckets free, the first one probed is mostly the right one.
  const Need need = 5 * count_ >= 4 * capacity_ ? Need::kMust : Need::kWish;
  if (2 * count_ >= capacity_ && !grow(need) && need == Need::kMust) return nullptr;
  const Table all = table();
  dsa_pointer& chunk = all.chunks[count_ / kChunk];
  if (!DsaPointerIsValid(chunk)) chunk = allocate_within_budget(kChunkBytes);
  if (!DsaPointerIsValid(chunk)) return nullptr;
  auto* entry = new (&all.entry(count_)) Entry();
  if (!entry->set_id(id)) return nullptr;
  all.link(id.hash(), count_++);
  return entry;
}

// A lookup is a chain of three cache misses: the bucket, the chunk's address and the entry. Each
// loop takes one step for all ids, so that their misses overlap.
void Shard::guess(std::span<Guess> guesses, Entry::Use use, bool elsewhere_too) {
  constexpr std::uint32_t kNone = UINT32_MAX;
  for (const Guess& it : guesses) prefetch_memory(&it.table->buckets[it.hash & it.table->mask]);
  for (Guess& it : guesses) {
    it.number =
        it.table->probe(it.hash, [](std::uint32_t /*number*/) { return true; }).value_or(kNone);
    if (it.number != kNone) prefetch_memory(&it.table->chunks[it.number / kChunk]);
  }
  for (Guess& it : guesses) {
    it.entry = it.number == kNone ? nullptr : &it.table->entry(it.number);
    if (it.entry != nullptr) it.entry->prefetch(use);
  }
  if (!elsewhere_too) return;
  for (const Guess& it : guesses) {
    if (it.entry != nullptr) it.entry->prefetch_elsewhere();
  }
}

// The atomic instruction that takes a lock stalls until earlier loads have arrived, which would
// undo the overlap. So all locks are taken first, shared and in ascending order.
void Positions::prefetch(std::span<const std::uint64_t> hashes, Entry::Use use) {
  static_assert(kShards <= 32);
  std::uint32_t needed = 0;
  for (const std::uint64_t hash : hashes) needed |= 1U << shard_number(hash);
  std::array<Shard::Table, kShards> tables;  // NOLINT: filled as far as it is read
  std::uint32_t filled = 0;
  bool elsewhere_too = false;
  for (auto rest = needed; rest != 0; rest &= rest - 1) {
    const int number = std::countr_zero(rest);
    shards[number].lock(LW_SHARED);
    if (shards[number].count_ == 0) continue;
    tables[number] = shards[number].table();
    filled |= 1U << number;
    elsewhere_too |= shards[number].has_values_elsewhere();
  }
  std::array<Shard::Guess, kMostPrefetched> guesses;  // NOLINT: the same
  std::size_t count = 0;
  for (const std::uint64_t hash : hashes) {
    if ((filled >> shard_number(hash) & 1U) == 0) continue;
    guesses[count++] = {&tables[shard_number(hash)], hash, 0, nullptr};
  }
  Shard::guess(std::span(guesses).first(count), use, elsewhere_too);
  for (auto rest = needed; rest != 0; rest &= rest - 1) shards[std::countr_zero(rest)].unlock();
}

void Positions::offer(std::span<Report* const> reports, const Gate& gate, HeldBack* held_back) {
  std::array<std::uint16_t, kShards + 1> starts{};
  for (const Report* report : reports) ++starts[shard_number(report->id) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  auto ends = starts;
  std::array<Report*, kMostOffered> sorted;  // NOLINT: filled as far as it is read
  for (Report* report : reports) sorted[ends[shard_number(report->id)]++] = report;
  for (std::size_t i = 0, prefetched = 0; i < kShards; ++i) {
    // One shard has too few of the reports to overlap their cache misses well.
    if (reports.size() > 1 && ends[i] > prefetched) {
      std::array<std::uint64_t, kMostPrefetched> hashes;  // NOLINT: the same
      const std::size_t count = std::min(kMostPrefetched, reports.size() - starts[i]);
      for (std::size_t j = 0; j < count; ++j) hashes[j] = sorted[starts[i] + j]->id.hash();
      prefetch(std::span(hashes).first(count), Entry::Use::kReport);
      prefetched = starts[i] + count;
    }
    for (std::size_t from = starts[i]; from < ends[i]; from += kMostPrefetched) {
      shards[i].lock(LW_EXCLUSIVE);
      shards[i].offer(std::span(sorted).subspan(from, std::min(kMostPrefetched, ends[i] - from)),
                      gate, held_back);
      shards[i].unlock();
    }
  }
}

void Shard::offer(std::span<Report* const> reports, const Gate& gate, HeldBack* held_back) {
  if (count_ == 0 || !gate.is_open()) {
    for (const Report* report : reports) {
      if (held_back != nullptr) held_back->add(report->id);
    }
    return;
  }
  const Table all = table();
  std::array<Guess, kMostPrefetched> guesses;  // NOLINT: filled as far as it is read
  std::ranges::transform(reports, guesses.begin(), [&](const Report* it) {
    return Guess{&all, it->id.hash(), 0, nullptr};
  });
  guess(std::span(guesses).first(reports.size()), Entry::Use::kReport, has_values_elsewhere());
  for (std::size_t i = 0; i < reports.size(); ++i) {
    Report& report = *reports[i];
    if (held_back != nullptr && held_back->holds(report.id)) continue;
    Entry* entry = guesses[i].entry;
    if (entry != nullptr && !entry->has_id(report.id)) entry = all.find(report.id);
    if (entry != nullptr) report.verdict = entry->offer(report, admit(report));
    if (held_back != nullptr && report.is_left_over()) held_back->add(report.id);
  }
}

bool Shard::grow(Need need) {
  const std::uint32_t capacity = std::max(2 * kChunk, 2 * capacity_);
  const dsa_pointer block = capacity > kNumberMask + 1
                                ? InvalidDsaPointer
                                : allocate_within_budget(block_bytes(capacity), need);
  if (!DsaPointerIsValid(block)) return false;
  const Table larger(block, capacity);
  std::copy_n(table().chunks, chunks_for(capacity_), larger.chunks);
  larger.relink(count_);
  const dsa_pointer old_block = std::exchange(block_, block);
  const std::uint32_t old_capacity = std::exchange(capacity_, capacity);
  if (old_capacity > 0) free_within_budget(old_block, block_bytes(old_capacity));
  return true;
}

void Shard::review_shapes() {
  const Table all = table();
  Shapes found;
  for (std::uint32_t number = 0; number < count_ && !found.are_any(); ++number) {
    all.entry(number).add_shapes_to(found);
  }
  shapes_ = found;
}

// `numbers` ascend. The last entries fill the gaps.
void Shard::erase(std::span<const std::uint32_t> numbers) {
  const Table all = table();
  for (auto number = numbers.rbegin(); number != numbers.rend(); ++number) {
    all.entry(*number).release();
    all.entry(*number) = all.entry(--count_);
  }
  all.relink(count_);
  for (std::uint32_t i = chunks_for(count_); i < chunks_for(capacity_); ++i) {
    const dsa_pointer chunk = std::exchange(all.chunks[i], InvalidDsaPointer);
    if (DsaPointerIsValid(chunk)) free_within_budget(chunk, kChunkBytes);
  }
  if (count_ > 0) return;
  const std::size_t bytes = block_bytes(std::exchange(capacity_, 0));
  free_within_budget(std::exchange(block_, InvalidDsaPointer), bytes);
}

std::size_t Shard::bytes() const {
  return block_bytes(capacity_) + chunks_for(count_) * kChunkBytes;
}

}  // namespace lss

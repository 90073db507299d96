#include "pg/filter/positions.h"

#include <bit>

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

void prefetch(const Entry& entry) {
  const auto* start = reinterpret_cast<const char*>(&entry);
  for (std::ptrdiff_t line = 0; line < 3; ++line) __builtin_prefetch(start + 64 * line);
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

std::optional<std::uint32_t> Shard::Table::guess(std::uint64_t hash) const {
  return probe(hash, [](std::uint32_t /*number*/) { return true; });
}

Entry* Shard::Table::find(const RowId& id) const {
  Entry* found = nullptr;
  const auto is_it = [&](std::uint32_t number) {
    found = &entry(number);
    prefetch(*found);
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

Entry* Shard::find_or_add(const RowId& id) {
  if (Entry* entry = find(id)) return entry;
  if (5 * count_ >= 4 * capacity_ && !grow()) return nullptr;
  const Table all = table();
  dsa_pointer& chunk = all.chunks[count_ / kChunk];
  if (!DsaPointerIsValid(chunk)) chunk = allocate_within_budget(kChunkBytes);
  if (!DsaPointerIsValid(chunk)) return nullptr;
  auto* entry = new (&all.entry(count_)) Entry();
  if (!entry->set_id(id)) return nullptr;
  all.link(id.hash(), count_++);
  return entry;
}

// Taking a lock waits for the fetches before it, so all are taken first. They are taken in order,
// and whoever holds one exclusively asks for no other.
void Positions::warm(std::span<const std::uint64_t> hashes) {
  static_assert(kShards <= 32);
  std::uint32_t needed = 0;
  for (const std::uint64_t hash : hashes) needed |= 1U << shard_number(hash);
  std::array<Shard::Table, kShards> tables;  // NOLINT: filled as far as it is read
  std::uint32_t filled = 0;
  for (auto rest = needed; rest != 0; rest &= rest - 1) {
    const int number = std::countr_zero(rest);
    shards[number].lock(LW_SHARED);
    if (shards[number].count_ == 0) continue;
    tables[number] = shards[number].table();
    filled |= 1U << number;
  }
  // Each step reads what the one before has fetched.
  const auto for_each = [&](auto step) {
    for (std::size_t i = 0; i < hashes.size(); ++i) {
      const std::size_t number = shard_number(hashes[i]);
      if ((filled >> number & 1U) != 0) step(i, tables[number]);
    }
  };
  for_each([&](std::size_t i, const Shard::Table& table) {
    __builtin_prefetch(&table.buckets[hashes[i] & table.mask]);
  });
  std::array<std::optional<std::uint32_t>, kWarmGroup> numbers;
  for_each([&](std::size_t i, const Shard::Table& table) {
    numbers[i] = table.guess(hashes[i]);
    if (numbers[i]) __builtin_prefetch(&table.chunks[*numbers[i] / kChunk]);
  });
  for_each([&](std::size_t i, const Shard::Table& table) {
    if (numbers[i]) prefetch(table.entry(*numbers[i]));
  });
  for (auto rest = needed; rest != 0; rest &= rest - 1) shards[std::countr_zero(rest)].unlock();
}

void Shard::offer(std::span<Report*> reports) {
  if (count_ == 0) return;
  const Table all = table();
  for (const Report* it : reports) __builtin_prefetch(&all.buckets[it->id.hash() & all.mask]);
  for (const Report* it : reports) {
    if (const std::optional<std::uint32_t> number = all.guess(it->id.hash()))
      prefetch(all.entry(*number));
  }
  for (Report* report : reports) {
    Entry* entry = all.find(report->id);
    if (entry != nullptr) report->verdict = entry->offer(*report, next_serial());
  }
}

bool Shard::grow() {
  const std::uint32_t capacity = std::max(2 * kChunk, 2 * capacity_);
  const dsa_pointer block = capacity > kNumberMask + 1
                                ? InvalidDsaPointer
                                : allocate_within_budget(block_bytes(capacity));
  if (!DsaPointerIsValid(block)) return false;
  const Table larger(block, capacity);
  std::copy_n(table().chunks, chunks_for(capacity_), larger.chunks);
  larger.relink(count_);
  const dsa_pointer old_block = std::exchange(block_, block);
  const std::uint32_t old_capacity = std::exchange(capacity_, capacity);
  if (old_capacity > 0) free_within_budget(old_block, block_bytes(old_capacity));
  return true;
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

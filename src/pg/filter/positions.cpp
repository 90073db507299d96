#include "pg/filter/positions.h"

namespace lss {

Entry* Shard::find(std::span<const Bucket> all, const RowId& id) {
  if (all.empty()) return nullptr;
  const std::size_t mask = all.size() - 1;
  for (std::size_t i = id.hash() & mask; DsaPointerIsValid(all[i].entry); i = (i + 1) & mask) {
    if (all[i].hash != id.hash()) continue;
    auto* entry = at<Entry>(all[i].entry);
    // The position lies beyond the id: fetch both at once.
    __builtin_prefetch(reinterpret_cast<char*>(entry) + 64);
    __builtin_prefetch(reinterpret_cast<char*>(entry) + 128);
    if (entry->has_id(id)) return entry;
  }
  return nullptr;
}

Entry* Shard::find(const RowId& id) const { return find(buckets(), id); }

void Shard::put(std::span<Bucket> all, const Bucket& bucket) {
  const std::size_t mask = all.size() - 1;
  std::size_t i = bucket.hash & mask;
  while (DsaPointerIsValid(all[i].entry)) i = (i + 1) & mask;
  all[i] = bucket;
}

Entry* Shard::find_or_add(const RowId& id) {
  if (Entry* entry = find(id)) return entry;
  if (3 * count_ >= 2 * capacity_ && !resize(std::max<std::size_t>(16, 2 * capacity_))) {
    return nullptr;
  }
  const dsa_pointer memory = allocate_within_budget(sizeof(Entry));
  if (!DsaPointerIsValid(memory)) return nullptr;
  auto* entry = new (at<Entry>(memory)) Entry();
  if (!entry->set_id(id)) {
    free_within_budget(memory, sizeof(Entry));
    return nullptr;
  }
  put(buckets(), {id.hash(), memory});
  ++count_;
  return entry;
}

void Shard::prefetch_entry(const Bucket& bucket) {
  if (!DsaPointerIsValid(bucket.entry)) return;
  const char* entry = at<char>(bucket.entry);
  for (int line = 0; line < 3; ++line) __builtin_prefetch(entry + std::ptrdiff_t{64} * line);
}

const Shard::Bucket& Shard::probe(std::span<const Bucket> all, std::uint64_t hash) {
  const std::size_t mask = all.size() - 1;
  std::size_t i = hash & mask;
  while (DsaPointerIsValid(all[i].entry) && all[i].hash != hash) i = (i + 1) & mask;
  return all[i];
}

void Shard::warm_bucket(std::uint64_t hash) {
  lock(LW_SHARED);
  if (capacity_ > 0) __builtin_prefetch(&buckets()[hash & (capacity_ - 1)]);
  unlock();
}

void Shard::warm_entry(std::uint64_t hash) {
  lock(LW_SHARED);
  if (capacity_ > 0) prefetch_entry(probe(buckets(), hash));
  unlock();
}

void Shard::offer(std::span<Report*> reports) {
  const std::span<const Bucket> all = buckets();
  if (all.empty()) return;
  const std::size_t mask = all.size() - 1;
  for (const Report* report : reports) __builtin_prefetch(&all[report->id.hash() & mask]);
  for (const Report* report : reports) prefetch_entry(probe(all, report->id.hash()));
  for (Report* report : reports) {
    Entry* entry = find(all, report->id);
    if (entry != nullptr) report->verdict = entry->offer(*report, next_serial());
  }
}

bool Shard::resize(std::size_t capacity) {
  dsa_pointer memory = InvalidDsaPointer;
  if (capacity > 0) {
    memory = allocate_within_budget(capacity * sizeof(Bucket));
    if (!DsaPointerIsValid(memory)) return false;
    const std::span<Bucket> fresh(at<Bucket>(memory), capacity);
    for (const Bucket& bucket : buckets()) {
      if (DsaPointerIsValid(bucket.entry)) put(fresh, bucket);
    }
  }
  if (capacity_ > 0) free_within_budget(buckets_, bucket_bytes());
  buckets_ = memory;
  capacity_ = capacity;
  return true;
}

// Later buckets move up, so that no probe meets a gap before its entry.
void Shard::erase(std::size_t hole) {
  const std::span<Bucket> all = buckets();
  const std::size_t mask = all.size() - 1;
  at<Entry>(all[hole].entry)->release();
  free_within_budget(all[hole].entry, sizeof(Entry));
  --count_;
  for (std::size_t i = (hole + 1) & mask; DsaPointerIsValid(all[i].entry); i = (i + 1) & mask) {
    if (((i - all[i].hash) & mask) >= ((i - hole) & mask)) {
      all[hole] = all[i];
      hole = i;
    }
  }
  all[hole] = {};
}

}  // namespace lss

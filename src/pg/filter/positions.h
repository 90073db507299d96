// The entries of one tracked table: a hash table in shared memory, in shards that lock and grow by
// themselves.
#pragma once

#include "pg/server.h"

#include <atomic>

#include "pg/filter/entry.h"

namespace lss {

// Buckets are probed in a row, and point to entries, which never move.
class Shard {
 public:
  Shard() { LWLockInitialize(&lock_, shared_tranche()); }

  // Whoever holds this lock may also hold that of a heap page, but must not ask for one.
  void lock(LWLockMode mode) { LWLockAcquire(&lock_, mode); }
  void unlock() { LWLockRelease(&lock_); }

  Entry* find(const RowId& id) const;
  // Null if there is no room.
  Entry* find_or_add(const RowId& id);
  std::uint32_t next_serial() { return ++serial_; }

  // These start to fetch what `find` is going to read, first the one and then the other. They take
  // the lock themselves.
  void warm_bucket(std::uint64_t hash);
  void warm_entry(std::uint64_t hash);

  // Sets the verdict of each report, in their order. The memory of all is fetched at once.
  void offer(std::span<Report*> reports);

  // Removes the entries for which `visit` returns false. It may see an entry twice.
  template <class Visit>
  void keep_if(Visit visit) {
    const std::span<Bucket> all = buckets();
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (i + kAhead < all.size()) prefetch_entry(all[i + kAhead]);
      while (DsaPointerIsValid(all[i].entry) && !visit(*at<Entry>(all[i].entry))) erase(i);
    }
    if (count_ == 0) resize(0);
  }
  std::size_t bucket_bytes() const { return capacity_ * sizeof(Bucket); }

 private:
  struct Bucket {
    std::uint64_t hash;
    dsa_pointer entry;
  };
  static constexpr std::size_t kAhead = 8;

  std::span<Bucket> buckets() const { return {at<Bucket>(buckets_), capacity_}; }
  static Entry* find(std::span<const Bucket> all, const RowId& id);
  // The first bucket that has this hash, or else an empty one.
  static const Bucket& probe(std::span<const Bucket> all, std::uint64_t hash);
  static void put(std::span<Bucket> all, const Bucket& bucket);
  static void prefetch_entry(const Bucket& bucket);
  bool resize(std::size_t capacity);
  void erase(std::size_t hole);

  LWLock lock_{};
  dsa_pointer buckets_ = InvalidDsaPointer;
  std::size_t capacity_ = 0;  // 0 or a power of two
  std::size_t count_ = 0;
  std::uint32_t serial_ = 0;
  [[maybe_unused]] std::array<char, 20> rest_of_cache_line_{};
};

struct Positions {
  static constexpr int kShardBits = 5;
  static constexpr std::size_t kShards = 1U << kShardBits;

  static std::size_t shard_number(std::uint64_t hash) { return hash >> (64 - kShardBits); }
  static std::size_t shard_number(const RowId& id) { return shard_number(id.hash()); }
  Shard& shard_of(const RowId& id) { return shards[shard_number(id)]; }

  // Calls `act` with the object's entry, locked, if it has one.
  template <class Act>
  void with_entry(const RowId& id, Act act) {
    Shard& shard = shard_of(id);
    shard.lock(LW_EXCLUSIVE);
    if (Entry* entry = shard.find(id)) act(*entry);
    shard.unlock();
  }
  template <class Visit>
  void keep_if(Visit visit) {
    for (Shard& shard : shards) {
      CHECK_FOR_INTERRUPTS();
      shard.lock(LW_EXCLUSIVE);
      shard.keep_if(visit);
      shard.unlock();
    }
  }
  template <class Visit>
  void for_each(Visit visit) {
    keep_if([&](Entry& entry) {
      visit(entry);
      return true;
    });
  }

  std::array<Shard, kShards> shards;

  Oid database = InvalidOid;
  Oid relid = InvalidOid;
  Oid tracking = InvalidOid;  // see tracking.h
  dsa_pointer next = InvalidDsaPointer;

  // Of a background flush that has not begun to read the entries; 0 if there is none.
  std::atomic<TimestampTz> flush_due = 0;
  std::atomic<std::int64_t> last_flush_micros = 0;

  std::atomic<std::int64_t> absorbed = 0;
  std::atomic<std::int64_t> written = 0;
  std::atomic<std::int64_t> late = 0;
  std::atomic<std::int64_t> flushed = 0;
};

}  // namespace lss

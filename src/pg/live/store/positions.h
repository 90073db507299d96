// The entries of one tracked table: a hash table in shared memory, in shards that lock and grow by
// themselves.
#pragma once

#include "pg/base/server.h"

#include <atomic>

#include "core/host.h"
#include "pg/base/check.h"
#include "pg/base/prefetch.h"
#include "pg/jobs/service.h"
#include "pg/live/store/entry.h"

namespace lss {

// The objects of a batch for which a report could not be absorbed. Their later reports must not
// overtake it. Now and then it holds another object too, which costs that one a second look.
class HeldBack {
 public:
  explicit HeldBack(std::size_t reports)
      : words_(std::bit_ceil(std::clamp<std::size_t>(reports / 4, 1, 1U << 18U))) {}

  void add(const RowId& id) { words_[word(id)] |= bit(id); }
  bool holds(const RowId& id) const { return (words_[word(id)] & bit(id)) != 0; }

 private:
  std::size_t word(const RowId& id) const { return id.hash() >> 6U & (words_.size() - 1); }
  static std::uint64_t bit(const RowId& id) { return std::uint64_t{1} << (id.hash() & 63U); }

  Vector<std::uint64_t> words_;
};

// Entries are numbered without gaps and lie in chunks. A bucket holds an entry's number and a few
// bits of its hash, and so is small enough to stay in the processor's cache.
class Shard {
 public:
  Shard() { LWLockInitialize(&lock_, shared_tranche()); }

  // See live/README.md for the order of locks.
  void lock(LWLockMode mode) {
    if constexpr (kChecking) check_lock_order(mode);
    LWLockAcquire(&lock_, mode);
  }
  void unlock() { LWLockRelease(&lock_); }

  Entry* find(const RowId& id) const {
    LSS_ASSERT(is_locked());
    return count_ == 0 ? nullptr : table().find(id);
  }
  // Null if there is no room.
  Entry* find_or_add(const RowId& id);
  // To be called for each report that is offered to an entry. Notes its shape, and returns the
  // serial number by which a flush can tell it from the next.
  std::uint32_t admit(const Report& report) {
    LSS_ASSERT(is_locked_exclusively());
    shapes_.add(report.shape);
    has_records_ |= report.has_record();
    return serial_ = (serial_ + 1) & Position::kLastSerial;
  }
  // What kinds of geometry the shard's positions have, or may have. A scan skips lookups if all are
  // points.
  Shapes shapes() const { return shapes_; }
  // Sets the verdicts of at most `kMostPrefetched` reports, in their order.
  void offer(std::span<Report* const> reports, const Gate& gate, HeldBack* held_back);

  // Removes the entries for which `visit` returns false.
  template <class Visit>
  void keep_if(Visit visit) {
    LSS_ASSERT(is_locked_exclusively());
    // `visit` may raise an error, so nothing moves before it has seen all.
    Vector<std::uint32_t> doomed;
    const Table all = table();
    for (std::uint32_t number = 0; number < count_; ++number) {
      if (!visit(all.entry(number))) doomed.push_back(number);
    }
    if (!doomed.empty() || (count_ == 0 && capacity_ > 0)) erase(doomed);
    if (shapes().are_any()) review_shapes();
  }
  // The size of the table and its entries, without the blocks of large ids and values.
  std::size_t bytes() const;

 private:
  friend struct Positions;

  // One block: the chunks' addresses, then the buckets, which are probed in a row.
  struct Table {
    Table() = default;
    Table(dsa_pointer block, std::uint32_t capacity);
    Entry& entry(std::uint32_t number) const;
    // The number of the first entry with the hash's bits that `accept` takes.
    template <class Accept>
    std::optional<std::uint32_t> probe(std::uint64_t hash, Accept accept) const;
    Entry* find(const RowId& id) const;
    void link(std::uint64_t hash, std::uint32_t number) const;
    void relink(std::uint32_t count) const;

    dsa_area* area;
    dsa_pointer* chunks;
    std::uint32_t* buckets;
    std::uint32_t mask;
  };

  // The first entry whose bucket has the same bits of the hash. It is nearly always the right one,
  // and finding it does not wait for the entry's own memory.
  struct Guess {
    const Table* table;
    std::uint64_t hash;
    std::uint32_t number;
    Entry* entry;  // or null
  };
  // Finds each guess, and starts to load its cache lines. Values outside the entries are loaded
  // only if there may be some.
  static void guess(std::span<Guess> guesses, Entry::Use use, bool elsewhere_too);
  bool has_values_elsewhere() const { return has_records_ || shapes_.are_any(); }

  bool is_locked() const { return LWLockHeldByMe(const_cast<LWLock*>(&lock_)); }
  bool is_locked_exclusively() { return LWLockHeldByMeInMode(&lock_, LW_EXCLUSIVE); }
  void check_lock_order(LWLockMode mode);

  Table table() const { return {block_, capacity_}; }
  bool grow(Need need);
  void review_shapes();
  void erase(std::span<const std::uint32_t> numbers);

  LWLock lock_{};
  dsa_pointer block_ = InvalidDsaPointer;
  std::uint32_t capacity_ = 0;  // of buckets: 0 or a power of two
  std::uint32_t count_ = 0;
  std::uint32_t serial_ = 0;
  Shapes shapes_;
  bool has_records_ = false;
  [[maybe_unused]] std::array<char, 19> rest_of_cache_line_{};
};

static_assert(sizeof(Shard) == sizeof(LWLock) + 48, "see kMemoryName");

struct Positions {
  static constexpr int kShardBits = 5;
  static constexpr std::size_t kShards = 1U << kShardBits;

  static std::size_t shard_number(std::uint64_t hash) { return hash >> (64 - kShardBits); }
  static std::size_t shard_number(const RowId& id) { return shard_number(id.hash()); }
  Shard& shard_of(const RowId& id) { return shards[shard_number(id)]; }

  // Loads into the processor's cache the entries of ids with these hashes, of which there are at
  // most `kMostPrefetched`.
  void prefetch(std::span<const std::uint64_t> hashes, Entry::Use use = Entry::Use::kRead);

  // Sets the verdicts of at most `kMostOffered` reports. Those of one object keep their order.
  // None is absorbed once the gate has closed. `held_back` may be null if the ids are distinct.
  static constexpr std::size_t kMostOffered = 1024;
  void offer(std::span<Report* const> reports, const Gate& gate, HeldBack* held_back);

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
  NameData name{};            // at the first report; for the log, when no catalog can be read
  dsa_pointer next = InvalidDsaPointer;

  // When the scheduled flush is due; 0 if none is scheduled, or it has begun to read the entries.
  std::atomic<TimestampTz> flush_due = 0;
  // While a background flush is under way or keeps failing: the last time that it got on, or the
  // time until which it may wait. Otherwise 0.
  std::atomic<TimestampTz> flush_alive = 0;
  std::atomic<std::int64_t> last_flush_micros = 0;
  std::atomic<bool> lacks_provision = false;  // as of the last report; see provision.h
  // Where the last partial flush stopped, so that the next one takes other rows. They are only
  // hints.
  std::atomic<std::uint32_t> shard_to_flush = 0;
  std::atomic<std::uint32_t> page_to_flush = 0;

  std::atomic<std::int64_t> absorbed = 0;
  std::atomic<std::int64_t> written = 0;
  std::atomic<std::int64_t> late = 0;
  std::atomic<std::int64_t> flushed = 0;
};

}  // namespace lss

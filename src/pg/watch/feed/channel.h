// What a watch's writers, its evaluator and those who wait for it share in memory.
//
// Every step gets a *ticket*, and is judged in the order of tickets. One lock guards the tickets
// and all channels. ../README.md says why that order is right.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "core/watch/changes.h"
#include "pg/jobs/memory.h"

extern "C" {
#include "access/transam.h"
#include "datatype/timestamp.h"
#include "storage/condition_variable.h"
}

namespace lss {

struct Ticket {
  // The place in the WAL at which the server began to count. It is later after every restart.
  std::uint64_t era = 0;
  std::uint64_t number = 0;

  auto operator<=>(const Ticket&) const = default;
};

// Names one call or statement of reports, and the process that makes it. Never 0.
using CallNumber = std::uint64_t;
constexpr unsigned kCallBits = 40;

// Reports that were absorbed at one go, whose changes follow it. With none, it says that their
// call has ended.
struct Fragment {
  char* changes() { return reinterpret_cast<char*>(this + 1); }

  dsa_pointer next = InvalidDsaPointer;
  std::uint64_t ticket = 0;
  CallNumber call = 0;
  TimestampTz made = 0;
  std::size_t size = 0;
};

// It is made and freed by the evaluator's process. Others find it anew whenever they take the lock.
struct Channel {
  // Absorbed reports wait in memory up to this size. Further ones are written.
  static constexpr std::size_t kMostQueued = std::size_t{32} << 20U;

  // A prepared transaction takes effect when it commits, and no code of ours runs then. So whoever
  // takes a ticket notes which of them are still to come.
  struct Prepared {
    TransactionId xid = InvalidTransactionId;
    std::uint64_t after = 0;  // the last ticket that was taken before it ended
  };

  struct Status {
    bool is_loaded = false;
    std::int64_t pairs = 0;
    std::int64_t seq = 0;
    std::int64_t memory = 0;
    std::int64_t backlog = 0;  // steps
    TimestampTz oldest = 0;    // of those; 0 if there is none
    std::array<char, 1024> problem{};
    // The ticket up to which all has its events, and the last one for which trying has failed.
    std::uint64_t answered = 0;
    std::uint64_t failed = 0;
    int failure = 0;  // its SQLSTATE
  };

  bool has_room() const { return is_open && queued + held < kMostQueued; }
  // These need the lock, exclusively.
  std::uint64_t take_ticket();
  void append(dsa_pointer fragment);

  Oid database = InvalidOid;
  Oid watch = InvalidOid;
  dsa_pointer next = InvalidDsaPointer;

  bool is_open = false;  // the evaluator has the watch in memory, and will judge what is queued
  bool is_stirred = false;
  dsa_pointer first = InvalidDsaPointer;
  dsa_pointer last = InvalidDsaPointer;
  std::size_t queued = 0;
  std::size_t held = 0;  // what the evaluator has taken from the queue, and not yet judged
  std::array<Prepared, 256> prepared{};
  std::size_t prepared_count = 0;

  // The last call of lss.sync, and the latest time that any has asked for.
  std::uint64_t asked = 0;
  TimestampTz until = watch::kNoTime;
  Status status;
};

class Channels {
 public:
  // Only a process's first call can fail.
  static Channels& get() { return shared_root<Channels>(Root::kWatches); }
  Channels();

  void lock() { LWLockAcquire(&lock_, LW_EXCLUSIVE); }
  void unlock() { LWLockRelease(&lock_); }

  // The rest need the lock. They are about this database.
  Channel* find(Oid watch) const;
  Channel& find_or_add(Oid watch);
  // Those of dropped databases are left; they are small.
  void free_all_but(std::span<const Oid> watches);
  Ticket take_ticket() { return {era_, ++tickets_}; }
  Ticket last_ticket() const { return {era_, tickets_}; }

  // Calls `act` with the watch's channel, locked, if it has one. `act` must not take long.
  template <class Act>
  static bool with(Oid watch, Act act) {
    Channels& all = get();
    all.lock();
    Channel* channel = all.find(watch);
    if (channel != nullptr) act(*channel);
    all.unlock();
    return channel != nullptr;
  }

  // For lss.sync: signalled whenever a channel's status has been renewed.
  ConditionVariable news{};
  // Somebody waits for the next turn, so the watcher should not pause before it.
  std::atomic<bool> is_awaited = false;

 private:
  LWLock lock_{};
  std::uint64_t era_;
  std::uint64_t tickets_ = 0;
  dsa_pointer first_ = InvalidDsaPointer;
};

// Invalid if there is no memory.
dsa_pointer new_fragment(CallNumber call, std::size_t room);

}  // namespace lss

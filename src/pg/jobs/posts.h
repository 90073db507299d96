// The shared record of which services run where. Only service.cpp and service_process.cpp use it.
#pragma once

#include "pg/jobs/memory.h"
#include "pg/jobs/service.h"

extern "C" {
#include "storage/latch.h"
}

namespace lss {

// A post is taken for as long as the postmaster has a worker slot for it.
//
//   kVacant -> kStarting -> kOpen <-> kRetiring -> kVacant
//                             |  ^
//                             v  |
//                            kAway -> kVacant, if the database is gone or has no more need of it
struct Post {
  enum class State : std::uint8_t { kVacant, kStarting, kOpen, kRetiring, kAway };

  // Names the service of one database. Never 0.
  static std::uint64_t ticket_of(ServiceKind kind, Oid database) {
    return static_cast<std::uint64_t>(kind) << 32U | database;
  }
  std::uint64_t ticket() const { return ticket_of(kind, database); }
  void enter(State next);

  State state = State::kVacant;
  ServiceKind kind = ServiceKind::kFlusher;
  Oid database = InvalidOid;
  // When it was taken. The postmaster also restarts a process after a crash, when its post is gone.
  TimestampTz taken = 0;
  Latch* latch = nullptr;
  // These two are read without the lock.
  std::atomic<TimestampTz> since = 0;       // when it entered its state
  std::atomic<std::uint64_t> open_for = 0;  // the ticket while it is open, else 0
};

struct Posts {
  Posts() { LWLockInitialize(&lock, shared_tranche()); }
  static Posts& get() { return shared_root<Posts>(Root::kServices); }

  LWLock lock{};
  // When a database last found no post or no worker slot. Idle services then make room.
  std::atomic<TimestampTz> last_shortage = 0;
  std::array<Post, 256> all;
};

// What a service's process is told at its start.
struct Appointment {
  std::size_t post = 0;
  TimestampTz taken = 0;
};

const Service& service_of(ServiceKind kind);

}  // namespace lss

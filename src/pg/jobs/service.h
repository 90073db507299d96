// Services: background processes that others rely on to be there, one of a kind in a database.
//
// No process can be started once a shutdown has begun, and none while all worker slots are taken.
// So whoever leaves something in shared memory for a service to finish must know that its process
// is running already. A `Gate` says so. The process closes the gate before it leaves, for whatever
// reason, and only then finishes what was left to it.
//
// The postmaster starts the process again if it is terminated or fails, in the slot that it had. It
// leaves for good only when it has been idle for a while, or when its database is gone.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "datatype/timestamp.h"
}

namespace lss {

enum class ServiceKind : std::uint8_t { kFlusher, kWatcher, kCount };

enum class Departure {
  kShutdown,   // shared memory is about to go
  kGivingWay,  // a command wants the database to itself, and will wait 5 seconds at most
  kRestart,    // the process was terminated or has failed, and will be back in a second
};

// All four functions are called in the service's process, outside any transaction.
struct Service {
  const char* name = nullptr;  // as pg_stat_activity shows it
  // Does what is due, and returns when to be called again at the latest. If it raises, the error is
  // logged and it is called again. It is cancelled when the process has to leave.
  TimestampTz (*work)() = nullptr;
  // Whether nothing would be lost if the process left now.
  bool (*is_idle)() = nullptr;
  // Finishes what it can, with the gate closed.
  void (*wind_up)(Departure why) = nullptr;
  // Logs what is left. It runs as the process exits, maybe before it has connected, and so cannot
  // start a transaction.
  void (*log_leftovers)(Oid database, Departure why) = nullptr;
};
// To be called when the library is loaded.
void define_service(ServiceKind kind, const Service& service);

// Test it under the lock of whatever is being left to the service. `Service::wind_up` takes that
// lock after the gate has closed, and so sees all that was admitted.
class Gate {
 public:
  // One that never opens.
  Gate() = default;
  Gate(const std::atomic<std::uint64_t>& open_for, std::uint64_t ticket)
      : open_for_(&open_for), ticket_(ticket) {}

  bool is_open() const { return open_for_ != nullptr && open_for_->load() == ticket_; }

 private:
  const std::atomic<std::uint64_t>* open_for_ = nullptr;
  std::uint64_t ticket_ = 0;
};

struct Presence {
  Gate gate;
  TimestampTz since = 0;          // when the gate opened
  const char* absence = nullptr;  // why it is closed, as a phrase for users; null if it is open
};
// Starts the service in this database unless it is there, and waits a moment for its gate to open.
Presence summon(ServiceKind kind);
// Whether `summon` might find the gate closed, as far as can be told without asking for a slot.
bool may_be_absent(ServiceKind kind);
// Has `Service::work` called soon, if the process is there. Raises no error after `summon`.
void wake(ServiceKind kind);

}  // namespace lss

#include "bench/db/interrupt.h"

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>

namespace bench {
namespace {

std::atomic<int> caught{0};
std::array<std::atomic<PGcancel*>, InterruptWatch::kMaxConnections> watched{};

// PQcancel is documented as safe in a signal handler.
void on_signal(int signal) {
  const int saved_errno = errno;
  caught = signal;
  std::array<char, 256> ignored{};
  for (const auto& slot : watched) {
    if (PGcancel* cancel = slot.load()) {
      PQcancel(cancel, ignored.data(), ignored.size());
    }
  }
  errno = saved_errno;
}

}  // namespace

void catch_interrupts() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    // A signal that the caller ignores, as nohup does, stays ignored.
    if (std::signal(signal, on_signal) == SIG_IGN) {
      std::signal(signal, SIG_IGN);
    }
  }
  std::signal(SIGPIPE, SIG_IGN);
}

void throw_if_interrupted() {
  if (caught != 0) {
    throw Interrupted(caught);
  }
}

InterruptWatch::InterruptWatch(PGconn* connection) {
  while (slot_ < kMaxConnections && watched[slot_] != nullptr) {
    ++slot_;
  }
  if (slot_ == kMaxConnections) {
    throw std::runtime_error("too many connections");
  }
  watched[slot_] = PQgetCancel(connection);
}

InterruptWatch::~InterruptWatch() { PQfreeCancel(watched[slot_].exchange(nullptr)); }

}  // namespace bench

// Turns Ctrl-C into an exception, so that the scratch schema is removed on the way out.
#pragma once

#include <libpq-fe.h>

#include <stdexcept>

namespace bench {

struct Interrupted : std::runtime_error {
  explicit Interrupted(int number) : std::runtime_error("interrupted"), signal(number) {}
  int signal;
};

// From now on SIGINT, SIGTERM and SIGHUP cancel the statements of all watched connections.
void catch_interrupts();
void throw_if_interrupted();

// Watches a connection for as long as it lives.
class InterruptWatch {
 public:
  static constexpr int kMaxConnections = 128;

  explicit InterruptWatch(PGconn* connection);
  ~InterruptWatch();
  InterruptWatch(const InterruptWatch&) = delete;
  InterruptWatch& operator=(const InterruptWatch&) = delete;

 private:
  int slot_ = 0;
};

}  // namespace bench

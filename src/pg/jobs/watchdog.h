// Ends a background transaction that takes too long, or waits too long for a lock.
//
// It cancels, as statement_timeout does, because a trigger's EXCEPTION WHEN OTHERS would swallow
// the error of lock_timeout and skip its work. A trigger can catch a cancellation too. So it is
// repeated as each subtransaction is rolled back, which in PL/pgSQL raises it again in the handler.
// Against code that still goes on, the transaction fails at its end all the same, and after a
// further 10 seconds the process ends.
#pragma once

#include "pg/base/server.h"

namespace lss {

struct TimeLimits {
  int in_all_ms = INT_MAX;
  int for_a_lock_ms = INT_MAX;
  bool until_departure = false;  // the time is also up once a service has been told to leave
};

// Whether a limit was passed, and if so, whether the process was waiting for a lock just then.
enum class Overrun : std::uint8_t { kNone, kLockWait, kOther };

void start_watchdog(TimeLimits limits);
// The time still counts from the start.
void change_time_limits(TimeLimits limits);
// Raises if a limit has been passed. To be called before the commit.
void check_watchdog();
Overrun stop_watchdog();

}  // namespace lss

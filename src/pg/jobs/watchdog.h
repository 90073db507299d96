// Ends a background transaction that takes too long, or waits too long for a lock.
//
// It cancels, as statement_timeout does, because a trigger's EXCEPTION WHEN OTHERS would swallow
// the error of lock_timeout and skip its work. A trigger can catch a cancellation too, so it is
// repeated, the transaction fails at its end all the same, and after a further 10 seconds the
// process ends.
#pragma once

#include "pg/base/server.h"

namespace lss {

struct TimeLimits {
  int in_all_ms = 0;  // 0 for none
  int for_a_lock_ms = 0;
};

void start_watchdog(TimeLimits limits);
// Raises if a limit has been passed. To be called before the commit.
void check_watchdog();
// True if a limit was passed, so that a cancellation may have been the watchdog's.
bool stop_watchdog();

}  // namespace lss

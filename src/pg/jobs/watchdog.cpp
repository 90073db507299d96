#include "pg/jobs/watchdog.h"

#include <csignal>

extern "C" {
#include "storage/proc.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

constexpr int kTickMs = 20;
constexpr int kFatalAfterMs = 10'000;

std::optional<TimeoutId> timer;
TimeLimits present_limits;
TimestampTz started = 0;
volatile TimestampTz passed = 0;  // when a limit was first found to be passed

// Runs in a signal handler.
void tick() {
  const TimestampTz now = GetCurrentTimestamp();
  const auto exceeds = [now](TimestampTz since, int ms) {
    return since != 0 && ms > 0 && TimestampDifferenceExceeds(since, now, ms);
  };
  const auto waiting_since = static_cast<TimestampTz>(pg_atomic_read_u64(&MyProc->waitStart));
  if (passed == 0 && !exceeds(started, present_limits.in_all_ms) &&
      !(MyProc->waitLock != nullptr && exceeds(waiting_since, present_limits.for_a_lock_ms))) {
    return;
  }
  if (passed == 0) passed = now;
  if (exceeds(passed, kFatalAfterMs)) ProcDiePending = 1;
  QueryCancelPending = 1;
  InterruptPending = 1;
}

}  // namespace

void start_watchdog(TimeLimits limits) {
  if (!timer) timer = RegisterTimeout(USER_TIMEOUT, tick);
  disable_timeout(*timer, false);
  present_limits = limits;
  started = GetCurrentTimestamp();
  passed = 0;
  enable_timeout_every(*timer, TimestampTzPlusMilliseconds(started, kTickMs), kTickMs);
}

void check_watchdog() {
  if (passed == 0) return;
  ereport(ERROR, errcode(ERRCODE_QUERY_CANCELED), errmsg("a background transaction took too long"));
}

bool stop_watchdog() {
  if (timer) disable_timeout(*timer, false);
  if (passed == 0) return false;
  passed = 0;
  QueryCancelPending = 0;
  return true;
}

}  // namespace lss

#include "pg/jobs/watchdog.h"

#include <csignal>

extern "C" {
#include "access/xact.h"
#include "postmaster/interrupt.h"
#include "storage/proc.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

constexpr int kLongestTickMs = 20;
constexpr int kFatalAfterMs = 10'000;

std::optional<TimeoutId> timer;
// The signal handler may see these half changed, which does no harm.
TimeLimits present_limits;
TimestampTz started = 0;
volatile TimestampTz passed = 0;  // when a limit was first found to be passed
volatile Overrun overrun = Overrun::kNone;

bool has_to_leave() { return present_limits.until_departure && ShutdownRequestPending != 0; }

void cancel() {
  QueryCancelPending = 1;
  InterruptPending = 1;
}

// Runs in a signal handler.
void tick() {
  const TimestampTz now = GetCurrentTimestamp();
  const auto exceeds = [now](TimestampTz since, int ms) {
    return since != 0 && ms != INT_MAX && now - since >= std::int64_t{ms} * 1000;
  };
  if (overrun == Overrun::kNone) {
    const bool waits = MyProc->waitLock != nullptr;
    const auto waiting_since = static_cast<TimestampTz>(pg_atomic_read_u64(&MyProc->waitStart));
    if (!has_to_leave() && !exceeds(started, present_limits.in_all_ms) &&
        !(waits && exceeds(waiting_since, present_limits.for_a_lock_ms))) {
      return;
    }
    passed = now;
    overrun = waits ? Overrun::kLockWait : Overrun::kOther;
  }
  if (exceeds(passed, kFatalAfterMs)) ProcDiePending = 1;
  cancel();
}

void cancel_again(SubXactEvent event, SubTransactionId /*own*/, SubTransactionId /*parent*/,
                  void* /*arg*/) {
  if (event == SUBXACT_EVENT_ABORT_SUB && overrun != Overrun::kNone) cancel();
}

}  // namespace

void start_watchdog(TimeLimits limits) {
  if (!timer) {
    RegisterSubXactCallback(cancel_again, nullptr);
    timer = RegisterTimeout(USER_TIMEOUT, tick);
  }
  disable_timeout(*timer, false);
  present_limits = limits;
  started = GetCurrentTimestamp();
  overrun = Overrun::kNone;
  const int tick_ms = std::min(limits.for_a_lock_ms, kLongestTickMs);
  enable_timeout_every(*timer, TimestampTzPlusMilliseconds(started, tick_ms), tick_ms);
}

void change_time_limits(TimeLimits limits) { present_limits = limits; }

void check_watchdog() {
  if (overrun == Overrun::kNone && !has_to_leave()) return;
  ereport(ERROR, errcode(ERRCODE_QUERY_CANCELED), errmsg("a background transaction took too long"));
}

Overrun stop_watchdog() {
  if (timer) disable_timeout(*timer, false);
  const Overrun result = overrun;
  overrun = Overrun::kNone;
  if (result != Overrun::kNone) QueryCancelPending = 0;
  return result;
}

}  // namespace lss

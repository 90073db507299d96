#include "pg/watch/run/shield.h"

#include "pg/base/boundary.h"
#include "pg/jobs/watchdog.h"

extern "C" {
#include "access/xact.h"
#include "postmaster/bgworker.h"
#include "postmaster/interrupt.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// Beyond so many different texts, further troubles share the last.
constexpr std::size_t kMostTexts = 256;
// A call that is cancelled a second time after this long is taken to hang.
constexpr int kHangMs = 1000;

}  // namespace

MemoryContext Shield::new_call_memory() {
  return AllocSetContextCreate(CurrentMemoryContext, "lss call", ALLOCSET_DEFAULT_SIZES);
}

ErrorData* Shield::catch_error() {
  MemoryContextSwitchTo(call_memory_);
  ErrorData* error = CopyErrorData();
  FlushErrorState();
  is_raised_ = false;
  RollbackAndReleaseCurrentSubTransaction();
  CurrentResourceOwner = outer_owner_;
  return error;
}

void Shield::around(void (*body)(void*), void* state) {
  PG_TRY();
  {
    guarded([&] { body(state); });
  }
  PG_CATCH();
  {
    if (is_raised_) ReThrowError(catch_error());
    PG_RE_THROW();
  }
  PG_END_TRY();
  lower();
}

ErrorData* Shield::attempt(void (*body)(void*), void* state) {
  MemoryContext caller = CurrentMemoryContext;
  if (!is_raised_) {
    outer_owner_ = CurrentResourceOwner;
    BeginInternalSubTransaction(nullptr);
    is_raised_ = true;
  }
  MemoryContextReset(call_memory_);
  MemoryContextSwitchTo(call_memory_);
  ErrorData* volatile error = nullptr;
  PG_TRY();
  {
    guarded([&] { body(state); });
  }
  PG_CATCH();
  { error = catch_error(); }
  PG_END_TRY();
  MemoryContextSwitchTo(caller);
  return error;
}

// Any error is given a second try: PostGIS remembers a cancel request until its next call.
watch::Trouble Shield::run(const char* what, void (*body)(void*), void* state) {
  TimestampTz first_failure = 0;
  while (ErrorData* error = attempt(body, state)) {
    const bool is_cancel = error->sqlerrcode == ERRCODE_QUERY_CANCELED;
    const TimestampTz now = GetCurrentTimestamp();
    const bool hangs =
        first_failure != 0 && TimestampDifferenceExceeds(first_failure, now, kHangMs);
    if (is_cancel && (MyBgworkerEntry == nullptr || (hangs && ShutdownRequestPending != 0)))
      ReThrowError(error);
    if (is_cancel ? hangs : first_failure != 0) {
      MemoryContext caller = MemoryContextSwitchTo(call_memory_);
      const char* text = psprintf("%s raises an error: %s", what, error->message);
      MemoryContextSwitchTo(caller);
      return trouble(text);
    }
    if (first_failure == 0) first_failure = now;
    if (is_cancel && ShutdownRequestPending != 0 && first_failure == now)
      start_watchdog({.in_all_ms = 3 * kHangMs});
  }
  return 0;
}

void Shield::lower() {
  if (!std::exchange(is_raised_, false)) return;
  MemoryContext caller = CurrentMemoryContext;
  ReleaseCurrentSubTransaction();
  CurrentResourceOwner = outer_owner_;
  MemoryContextSwitchTo(caller);
}

watch::Trouble Shield::trouble(const char* text) {
  const auto known =
      std::ranges::find_if(texts_, [text](const char* it) { return strcmp(it, text) == 0; });
  if (known != texts_.end()) return static_cast<watch::Trouble>(known - texts_.begin() + 1);
  if (texts_.size() < kMostTexts) {
    texts_.push_back(texts_.size() + 1 < kMostTexts ? MemoryContextStrdup(memory_, text)
                                                    : "it cannot be judged");
  }
  return static_cast<watch::Trouble>(texts_.size());
}

}  // namespace lss

// The one place where C++ exceptions and PostgreSQL's errors meet.
//
// `ereport(ERROR)` is a longjmp and skips destructors, so no object under src/pg may need its
// destructor: memory comes from memory contexts (`make`, `Vector`), and locks, pins and open
// relations belong to the transaction. An exception must never reach PostgreSQL's frames, so
// every entry point that runs core code does so inside `guarded`.
#pragma once

#include "pg/base/server.h"

#include "core/error.h"

namespace lss {

// Makes the core allocate in memory contexts and honour cancel requests.
void install_host();

struct Failure {
  int code = 0;
  const char* message = nullptr;
  const char* hint = nullptr;
};
Failure current_failure() noexcept;
[[noreturn]] void raise(const Failure& failure);

template <class Body>
auto guarded(Body&& body) -> decltype(body()) {
  Failure failure;
  try {
    return body();
  } catch (...) {
    failure = current_failure();
  }
  // Not in the handler: a longjmp from there would leave the exception alive for ever.
  raise(failure);
}

}  // namespace lss

// Defines the SQL-callable function `name`; its body follows, and sees `fcinfo`.
#define LSS_FUNCTION(name)                                             \
  static Datum name##_body(FunctionCallInfo fcinfo);                   \
  _Pragma("GCC visibility push(default)") extern "C" {                 \
    PG_FUNCTION_INFO_V1(name);                                         \
    Datum name(PG_FUNCTION_ARGS) {                                     \
      return ::lss::guarded([fcinfo] { return name##_body(fcinfo); }); \
    }                                                                  \
  }                                                                    \
  _Pragma("GCC visibility pop") static Datum name##_body([[maybe_unused]] FunctionCallInfo fcinfo)

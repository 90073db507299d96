// Assertions of invariants. Only the checking build (make CHECKING=1), which the tests use, has
// them.
//
// PostgreSQL's own Assert needs a server that was built for it, which no packaged one is.
#pragma once

#include "pg/base/server.h"

namespace lss {

#ifdef LSS_CHECKING
constexpr bool kChecking = true;
#else
constexpr bool kChecking = false;
#endif

// Stops the server, so that neither a test nor a trigger can take it for an ordinary error.
[[noreturn]] void fail_assertion(const char* condition, const char* file, int line);

// Nor a shard's: every lightweight lock holds off interrupts.
inline bool holds_no_page_lock() { return InterruptHoldoffCount == 0; }

}  // namespace lss

// The condition is compiled in every build, and so stays up to date. It must have no side effect.
#define LSS_ASSERT(condition)                \
  (!::lss::kChecking || (condition) ? void() \
                                    : ::lss::fail_assertion(#condition, __FILE__, __LINE__))

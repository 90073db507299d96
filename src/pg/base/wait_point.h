// Places where a test can stop a process inside a race. Only the checking build has them.
//
// A process waits at a point for as long as a connection to its database holds the advisory lock
//
//   SELECT pg_advisory_lock(7107443, hashtext('name of the point'))
//
// The isolation tester and pg_locks show that as any wait for a lock. So no point may lie where a
// lightweight lock is held.
#pragma once

#include "pg/base/check.h"

namespace lss {

void wait_while_held(const char* point);

inline void wait_point(const char* point) {
  if constexpr (kChecking) wait_while_held(point);
}

}  // namespace lss

// Flushing a table without being asked: one round over its pending positions, in short
// transactions.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/registry.h"

namespace lss {

// The handler of `TaskKind::kFlush`.
void flush_when_due(Oid relid);

// Limits for a process that is about to leave, and that somebody is waiting for.
struct Haste {
  int transaction_ms;  // a transaction that takes longer is cancelled
  int stall_ms;        // the round ends when it has written nothing for this long
  // Whether to stop soon after a command has claimed the database, and when that was first seen.
  bool gives_way;
  TimestampTz claimed_since = 0;
};
// Waits for no user. True if it is worth trying again, because a lock was in the way of some row.
bool flush_in_haste(Oid relid, Haste& haste);

}  // namespace lss

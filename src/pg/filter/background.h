// Flushing without being asked, before max_lag has passed.
#pragma once

#include "pg/server.h"

#include "pg/filter/tracking.h"

namespace lss {

void install_flush_task();

// Call it after a position has been absorbed, before anything that can fail; it raises no error if
// it has been called once before. False if no worker is going to flush.
bool schedule_flush(const Tracking& tracking, Positions& positions);

// For background processes, outside any transaction.

// False if a lock was in the way of some row.
bool flush_in_background(Oid relid);
void rest_for(long ms);

}  // namespace lss

// A report is absorbed only while its flush is provided for, both by max_lag and at a shutdown.
//
// That takes three things: the database's flusher is running (flusher.h), the table has a flush on
// the schedule, and its last flush is not stuck. Otherwise the report is written.
#pragma once

#include "pg/base/server.h"

#include "pg/jobs/service.h"
#include "pg/live/store/tracking.h"

namespace lss {

struct Provision {
  Gate gate;                       // to be tested with the lock of the report's shard held
  const char* obstacle = nullptr;  // why the gate is closed; null if it is open
};
// Starts the flusher if need be, which takes some milliseconds.
Provision provide_flush(const Tracking& tracking, Positions& positions);

// What `provide_flush` would say, without starting a flusher where nothing speaks of an obstacle.
const char* obstacle_to_flush(const Tracking& tracking, bool has_pending);

// Call it after changing an entry, before anything that can fail; it raises no error after
// `provide_flush`. False if the schedule is full.
bool schedule_flush(const Tracking& tracking, Positions& positions);

// How long a flush may wait for users' transactions (courtesy.h), in microseconds.
std::int64_t patience_of_flush(const Tracking& tracking, const Positions& positions);

}  // namespace lss

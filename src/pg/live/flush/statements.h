// The SQL through which reports reach the table. It runs as the current user, so privileges, row
// security, constraints and triggers apply as to any statement.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

namespace lss {

enum class Statement { kUpdate, kInsert, kLock, kLockUnlessBusy };

// Runs one statement for all `reports`, which are sorted by id and distinct. It visits their rows
// in that order, so that two batches do not deadlock. Those whose row it has updated, inserted or
// locked stay in `reports`; the others are returned.
Vector<Report> run_statement(Statement statement, const Tracking& tracking,
                             Vector<Report>& reports);

}  // namespace lss

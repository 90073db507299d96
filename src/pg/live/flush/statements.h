// The SQL through which reports reach the table. It runs as the current user, so privileges, row
// security, constraints and triggers apply as to any statement.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

namespace lss {

enum class Statement { kUpdate, kFlush, kInsert, kLock, kLockUnlessBusy };

// Runs one statement for all `reports`, which are sorted by id and distinct. It visits their rows
// in that order, so that two batches do not deadlock. Those whose row it has updated, inserted or
// locked stay in `reports`; the others are returned. Reports that set different fields take a
// statement each, so their rows should have been locked first.
Vector<Report> run_statement(Statement statement, const Tracking& tracking,
                             Vector<Report>& reports);
// Statement::kLock, which also gives the time column of each row that stays.
Vector<Report> lock_and_read_times(const Tracking& tracking, Vector<Report>& reports,
                                   Vector<NullableDatum>& times);

}  // namespace lss

// Maintenance that runs by itself.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"
#include "pg/maintenance/examine.h"

namespace lss {

// The setting, the task handlers and the watch on commits.
void install_maintenance();

// Has the worker look at a table soon, if it is one that the worker may and can look at.
void ask_for_examination(Oid relid);

// For a task handler: examines a column, and moves its rows, in many short transactions. Returns
// when to come back, if at all.
std::optional<TimestampTz> maintain_in_batches(Oid relid, AttrNumber iv, Pace pace);

// If the column's constraint is not validated, as after lss.attach(concurrently => true), has the
// worker place the rows, build the index and validate it. False if there is no need.
bool resume_attaching(const Attachment& attachment);
void finish_attaching(Oid relid);

}  // namespace lss

#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"
#include "pg/write/running_writes.h"

namespace lss {

// Has the statement call `note_row` for each row of `target` as soon as it has updated or deleted
// it, in place of firing the trigger lss.note_write at its end. Allocates in the current memory
// context.
void note_rows_as_written(RunningWrite& write, const Tracking& tracking, ResultRelInfo& target);

}  // namespace lss

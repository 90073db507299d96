// How ordinary SQL on a tracked table ends pending positions. `note_row` hears of every row just
// after it has been updated or deleted (running_writes.h).
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

extern "C" {
#include "executor/tuptable.h"
}

namespace lss {

// What an update is for. Naming the geometry ends the row's position even if the value is the
// stored one: that may be a move back.
enum class Intent { kSetGeometry, kFlush, kOther };
// `new_row` is null for a deletion.
void note_row(const Tracking& tracking, Positions& positions, TupleTableSlot* old_row,
              TupleTableSlot* new_row, Intent intent, CommandId command);

void install_entry_closer();

}  // namespace lss

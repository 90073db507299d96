// How writes to a tracked table keep its entries right. `note_row` hears of every updated or
// deleted row after the fact (running_writes.h), and `allowed_key` is asked before a key changes.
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

// Before a statement gives a row another geometry. Between the update and `note_row` it can wait
// for long, at a unique index, and the reports of that time must wait for it.
void note_coming_move(const Attachment& attachment, TupleTableSlot* old_row);

}  // namespace lss

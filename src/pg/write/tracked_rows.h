// How writes to a tracked table keep its entries right. `note_row` hears of every updated or
// deleted row after the fact (running_writes.h), and `allowed_key` is asked before a key changes.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

extern "C" {
#include "executor/tuptable.h"
}

namespace lss {

RowId id_of(const Tracking& tracking, TupleTableSlot* row);
Key key_of(const Tracking& tracking, TupleTableSlot* row);

// What an update is for. Naming the geometry ends the row's position even if the value is the
// stored one: that may be a move back.
enum class Intent { kSetGeometry, kFlush, kOther };
// `new_row` is null for a deletion.
void note_row(const Tracking& tracking, Positions& positions, TupleTableSlot* old_row,
              TupleTableSlot* new_row, Intent intent, CommandId command);

// Before a statement gives a row another geometry. Between the update and `note_row` it can wait
// for long, at a unique index, and the reports of that time must wait for it.
void note_coming_move(const Attachment& attachment, TupleTableSlot* old_row);

// After an update that has given the entry's row another key, and has not ended its position.
void note_new_key(const Tracking& tracking, Key key, const Stamp& by, Entry& entry);

// For a row that is to get `new_key` and the geometry `geom`. Gives the old key instead if that is
// still right, and the row has a position in memory that the new cell would not hold; the next
// report or flush then moves the row. Code that changes keys below the executor must call it.
Key allowed_key(const Attachment& attachment, TupleTableSlot* old_row, NullableDatum geom,
                Key new_key);

}  // namespace lss

// What has to be done when the row of a pending position gets another key, and so another cell.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

extern "C" {
#include "executor/tuptable.h"
#include "storage/lock.h"
}

namespace lss {

RowId id_of(const Tracking& tracking, TupleTableSlot* row);
Key key_of(const Tracking& tracking, TupleTableSlot* row);

// After an update that has given the entry's row another key, and has not ended its position.
void note_new_key(const Tracking& tracking, Key key, const XactStamp& by, Entry& entry);

// For a row that is to get `new_key` and the geometry `geom`. Gives the old key instead if that is
// still right, and the row has a position in memory that the new cell would not hold; the next
// report or flush then moves the row. Code that changes keys below the executor must call it.
Key allowed_key(const Attachment& attachment, TupleTableSlot* old_row, NullableDatum geom,
                Key new_key);

// Keeps entries from being opened while a row's key is about to change. A loader takes it in SHARE
// mode, without waiting, and has the report written if it cannot. `allowed_key` takes it in ROW
// EXCLUSIVE mode until its transaction ends. Neither mode conflicts with itself. Without it, a
// loader could open an entry on the old cell after `allowed_key` has looked and before the row is
// updated, and absorb a position that the new cell does not hold.
LOCKTAG loading_lock(const Tracking& tracking);
// Keeps other transactions from opening entries of the table until this one ends.
void bar_loaders(const Tracking& tracking);

}  // namespace lss

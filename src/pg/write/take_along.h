// An UPDATE that sets some fields of a group ends the group's pending values as a whole (see
// live/store/fields.h). So that the others are not lost, it stores them.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

extern "C" {
#include "executor/tuptable.h"
}

namespace lss {

// For a locked row, whose UPDATE names these fields. Returns a copy of the new row with those
// values; null if there are none.
HeapTuple take_along(const Tracking& tracking, TupleTableSlot* old_row, TupleTableSlot* new_row,
                     FieldSet named);

}  // namespace lss

// From written rows to the changes in a watch's journal. A tracked table is watched as its live
// view shows it: a row's old values are the pending ones, and a flush changes nothing.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

namespace lss {

void install_capture();

// For an update that no trigger hears of, before its pending values are ended. It sets these
// fields.
void capture_update(const Tracking& tracking, TupleTableSlot* old_row, TupleTableSlot* new_row,
                    FieldSet set, bool is_position);

}  // namespace lss

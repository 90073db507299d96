// How ordinary SQL on a tracked table ends pending positions. `note_row` hears of every row just
// after it has been updated or deleted (running_writes.h).
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"
#include "pg/write/running_writes.h"

extern "C" {
#include "executor/tuptable.h"
}

namespace lss {

struct Command {
  Author author;
  // Naming a field ends its pending value even if the new one is the stored one: that may be a move
  // back.
  FieldSet named;
  CommandId number;
};
// `new_row` is null for a deletion.
void note_row(const Tracking& tracking, Positions& positions, TupleTableSlot* old_row,
              TupleTableSlot* new_row, const Command& command);
// For a locked row that is about to be updated: completes the new row as take_along.h says, and
// ends the pending values of the groups that it sets to what is stored.
void note_restated(const Tracking& tracking, Positions& positions, TupleTableSlot* old_row,
                   TupleTableSlot* new_row, const Command& command);
// The listener hears of such an end beforehand, since a trigger may then skip the row unheard.
using RestatementListener = void (*)(const Tracking& tracking, TupleTableSlot* row, FieldSet ended);
void listen_to_restatements(RestatementListener listener);

void install_entry_closer();

}  // namespace lss

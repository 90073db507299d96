// Updating rows below the executor. No trigger, rule, policy or privilege comes into it.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "access/tableam.h"
#include "executor/executor.h"
}

namespace lss {

class Updater {
 public:
  explicit Updater(Relation table);

  EState* state() const { return state_; }
  ResultRelInfo& target() const { return *target_; }

  // Locks a version that the active snapshot sees, and puts it in `old_row`.
  TM_Result lock(ItemPointerData version, LockWaitPolicy wait, uint8 flags = 0);
  TupleTableSlot* old_row() const { return old_row_; }
  // A row with the values of the locked one, for the caller to change.
  TupleTableSlot* copy_row();
  // Stores that row as the next version, with its index entries.
  void update();

  void close();

 private:
  Relation table_;
  EState* state_;
  ResultRelInfo* target_;
  TupleTableSlot* old_row_;
  TupleTableSlot* new_row_;
};

}  // namespace lss

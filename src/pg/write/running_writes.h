// The statements of this connection that are writing tracked tables right now.
//
// PostgreSQL fires an AFTER trigger only when the whole statement has ended. Until then, a report
// for a row that the statement has replaced would be absorbed, and dropped at commit. So an
// executor hook has each row noted as it is written, and the trigger lss.note_write is left with
// what passes by the executor: TRUNCATE, logical replication, and a statement that began before lss
// was loaded.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/record.h"

extern "C" {
#include "access/xact.h"
#include "nodes/execnodes.h"
}

namespace lss {

// Work that waits for a statement to end. It lives in the statement's memory.
class AfterStatement {
 public:
  virtual void run() = 0;
  // A subtransaction within the statement has been rolled back, with all that began after it.
  virtual void forget_from(SubTransactionId aborted) = 0;

 protected:
  ~AfterStatement() = default;
};

// Whom an update serves.
enum class Author {
  kUser,
  kReport,  // it keeps the object's time
  kFlush,   // it stores positions, and so ends none
};

// One ModifyTable node's work on one tracked table. It is listed until its statement has finished.
struct RunningWrite {
  Oid relid = InvalidOid;
  ModifyTableState* node = nullptr;             // null if it began before this library was loaded
  MemoryContext memory = CurrentMemoryContext;  // lasts as long as the statement
  SubTransactionId began = GetCurrentSubTransactionId();
  Author author = Author::kUser;
  FieldSet named = 0;  // the inputs that it sets in its present row
  AfterStatement* postponed = nullptr;

  // Whether rows that exist may be written, and not only new ones.
  bool changes_rows() const {
    return node != nullptr &&
           (node->operation != CMD_INSERT || node->resultRelInfo->ri_onConflict != nullptr);
  }
  bool has_written_all() const { return node != nullptr && node->mt_done; }

  RunningWrite* outer = nullptr;  // the one that was listed before it
};

void install_write_hooks();

// The outermost statement that a report for the table has to wait for; or null. A report that
// updated a row in the middle of a statement would make the statement fail when it came to that
// row.
RunningWrite* write_to_wait_for(Oid relid);
// Whether a statement has still to change rows of the table.
bool has_rows_left_to_change(Oid relid);

// Null if no statement writes the table, or if it is one that passes by the executor's hook.
const RunningWrite* innermost_write(Oid relid);
// Whether a running write checks its rows against this condition of a view.
bool is_check_option(const Node* condition);
// Has `work` run as the statement finishes. `node` writes something else than a tracked table.
void run_after(ModifyTableState* node, AfterStatement& work);

// Runs `write`, which runs one statement of a report or a flush.
void write_as(Author author, Oid relid, void (*write)(void* state), void* state);

}  // namespace lss

// Timed work on a table, done in the background.
//
// A launcher, which is connected to no database, runs while any task is waiting. When one is due
// it starts a worker, which does the due tasks of that database and kind, and exits. A flush has a
// deadline, so it gets a worker of its own if that one is busy. A task that fails, is interrupted
// or finds no free worker slot is tried again later. Tasks live in shared memory: a restart forgets
// them.
#pragma once

#include "pg/server.h"

extern "C" {
#include "datatype/timestamp.h"
#include "storage/lockdefs.h"
}

namespace lss {

enum class TaskKind : std::uint8_t { kMaintain, kBuildIndex, kFlush, kCount };

// Runs in a worker, outside any transaction, as a superuser: it must touch the table only within
// `as_owner`. It may schedule its own task again. The worker can be terminated at any interrupt
// check, as it is when the database is about to be dropped, renamed or copied.
using TaskHandler = void (*)(Oid relid);
// To be called when the library is loaded.
void set_task_handler(TaskKind kind, TaskHandler handler);

// Maps the schedule. After that, `schedule_task` raises no error, and may be called at commit.
void prepare_scheduling();
// Has the task run for a table of this database at `due`, or earlier if it was already to. It
// takes effect at once, whether or not the transaction commits. False if nothing will run it for
// now: on a standby, with the schedule full, or with no slot for the launcher.
bool schedule_task(TaskKind kind, Oid relid, TimestampTz due);
// Whether the task has been due for `kOverdueMicros`, and no worker has begun it.
constexpr std::int64_t kOverdueMicros = 5 * USECS_PER_SEC;
bool lacks_worker(TaskKind kind, Oid relid);

enum class Outcome { kDone, kBusy, kGone };

// For handlers: one READ COMMITTED transaction in which `body(table)` runs as the table's owner, in
// a security-restricted operation, with a safe search_path and an active snapshot. Does not wait
// for the table's lock. DDL refuses a table that is open, so `body` may return SQL, which is run
// in the same way once the table is closed.
using OwnerBody = const char* (*)(Relation table, void* state);
Outcome as_owner(Oid relid, LOCKMODE lock, OwnerBody body, void* state);
template <class Body>
Outcome as_owner(Oid relid, LOCKMODE lock, Body body) {
  const OwnerBody call = [](Relation table, void* state) -> const char* {
    if constexpr (std::is_void_v<decltype(body(table))>) {
      (*static_cast<Body*>(state))(table);
      return nullptr;
    } else {
      return (*static_cast<Body*>(state))(table);
    }
  };
  return as_owner(relid, lock, call, &body);
}

// Acts as a table's owner, as VACUUM does, until `leave` or the transaction's abort.
class OwnerScope {
 public:
  explicit OwnerScope(Relation table);
  void leave() const;

 private:
  Oid user_ = InvalidOid;
  int context_ = 0;
  int settings_level_ = 0;
};

}  // namespace lss

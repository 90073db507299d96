// Timed work on a table, done in the background.
//
// A launcher, which is connected to no database, runs while any task is waiting. When one is due
// it starts a worker, which does the due tasks of that database and kind, and exits. A flush has a
// deadline and cannot count on a free worker slot. It is done by its database's flusher
// (service.h), and gets a worker only if that is busy. A task that fails, is interrupted or finds
// no slot is tried again later; a flush, for ever. Tasks live in shared memory: a restart forgets
// them.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "datatype/timestamp.h"
#include "storage/lockdefs.h"
}

namespace lss {

constexpr TimestampTz kNever = DT_NOEND;

enum class TaskKind : std::uint8_t { kMaintain, kBuildIndex, kFlush, kCount };

// Runs in the background, outside any transaction, as a superuser: it must touch the table only
// within `as_owner`. It may schedule its own task again. It can be cancelled or terminated at any
// interrupt check, as it is when the database is about to be dropped, renamed or copied.
using TaskHandler = void (*)(Oid relid);
// To be called when the library is loaded.
void set_task_handler(TaskKind kind, TaskHandler handler);

// Maps the schedule. After that, `schedule_task` raises no error, and may be called at commit.
void prepare_scheduling();
// Has the task run for a table of this database at `due`, or earlier if it was already to. It
// takes effect at once, whether or not the transaction commits.
enum class Scheduled {
  kRefused,          // on a standby, or with the schedule full
  kWithoutLauncher,  // there is no worker slot for it, so for now only a service can run the task
  kWithLauncher,
};
Scheduled schedule_task(TaskKind kind, Oid relid, TimestampTz due);
// For a service: runs one due task of this database, if there is one. Returns when the next is due.
TimestampTz run_due_task(TaskKind kind);
// For handlers: for how many microseconds the running task has been due. That does not include the
// time for which its previous run kept it from starting.
std::int64_t lateness_of_task();

// Sets a search_path that a user has left for their own code, until the transaction or the
// `OwnerScope` ends. Temporary objects come last, since they may be somebody else's.
void use_stored_search_path(const char* path);

enum class Outcome { kDone, kBusy, kGone };

enum class Isolation { kReadCommitted, kSerializable };

// For handlers: one transaction in which `body(table)` runs as the table's owner, in
// a security-restricted operation, with a safe search_path and an active snapshot. Does not wait
// for the table's lock. DDL refuses a table that is open, so `body` may return SQL, which is run
// in the same way once the table is closed.
using OwnerBody = const char* (*)(Relation table, void* state);
Outcome as_owner(Oid relid, LOCKMODE lock, OwnerBody body, void* state, Isolation isolation);
template <class Body>
Outcome as_owner(Oid relid, LOCKMODE lock, Body body,
                 Isolation isolation = Isolation::kReadCommitted) {
  const OwnerBody call = [](Relation table, void* state) -> const char* {
    if constexpr (std::is_void_v<decltype(body(table))>) {
      (*static_cast<Body*>(state))(table);
      return nullptr;
    } else {
      return (*static_cast<Body*>(state))(table);
    }
  };
  return as_owner(relid, lock, call, &body, isolation);
}

// Within `as_owner`: its commit is not to wait for the disk. A SET LOCAL would end with the owner's
// rights, before the commit.
void commit_without_waiting();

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

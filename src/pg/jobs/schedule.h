// The list of tasks, as the launcher and the processes that run them see it.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "pg/jobs/tasks.h"

namespace lss {

struct Task {
  Oid database = InvalidOid;
  Oid relid = InvalidOid;
  TaskKind kind = TaskKind::kMaintain;

  bool shares_worker_with(const Task& other) const {
    return database == other.database && kind == other.kind;
  }
  bool operator==(const Task&) const = default;
};

// For the launcher. It keeps nothing of its own, so that another can take over at any time.

struct Agenda {
  struct Item {
    Task task;
    TimestampTz since;
  };
  struct Job {
    Task task;
    bool in_worker;  // and not in a service's process
  };
  Vector<Item> due;           // not taken; the longest overdue first
  TimestampTz next = kNever;  // when the next of the others comes due
  Vector<Job> jobs;           // running, or with a worker on its way
};
Agenda read_agenda();

// Starts a worker and notes an attempt at the task: unless the worker finishes it, it comes due
// again after a pause.
enum class Start { kStarted, kNotDue, kNoSlot };
Start start_worker(const Task& task);
// Notes an attempt that is known to fail.
void put_off(const Task& task);
// Sends SIGTERM to the processes that run tasks in the database.
void stop_jobs_in(Oid database);
void forget_tasks_of(Oid database);

// False if another process is the launcher.
bool become_launcher();
// Steps down, unless a task has come in.
bool retire_launcher();

// For processes that run tasks. A task belongs to one of them until `release_task` or its exit.

// The task that this worker was started for, if it still has to be done.
std::optional<Task> take_first_task();
// The longest overdue in this database.
std::optional<Task> take_due_task(TaskKind kind, bool in_worker);
// A task that is not `finished` comes due again after a pause.
void release_task(bool finished);
// When the next task of this kind in this database comes due.
TimestampTz next_task_at(TaskKind kind);

}  // namespace lss

// The list of tasks, as the launcher and the workers see it.
#pragma once

#include "pg/server.h"

#include "core/host.h"
#include "pg/shared/tasks.h"

extern "C" {
#include "postmaster/bgworker.h"
}

namespace lss {

constexpr TimestampTz kNever = DT_NOEND;

struct Task {
  Oid database = InvalidOid;
  Oid relid = InvalidOid;
  TaskKind kind = TaskKind::kMaintain;

  bool shares_worker_with(const Task& other) const {
    return database == other.database && kind == other.kind;
  }
  bool operator==(const Task&) const = default;
};

// The tasks that no worker is running.
struct Agenda {
  struct Item {
    Task task;
    TimestampTz since;
  };
  Vector<Item> due;           // the longest overdue first
  TimestampTz next = kNever;  // of the others
};
Agenda read_agenda();

// Starts a worker and notes an attempt at the task: unless `finish_task` follows, it comes due
// again after a pause. False if there is no free slot. Sets no handle if the task is no longer due.
bool start_worker(const Task& task, BackgroundWorkerHandle** handle);

// For workers. A task belongs to one of them, until it has finished the task or exits.
std::optional<Task> take_first_task();
std::optional<Task> take_task_after(const Task& done);
void finish_task();

void forget_tasks_of(Oid database);

// False if another process is the launcher.
bool become_launcher();
// Steps down, unless a task has come in.
bool retire_launcher();

// A process that runs `function` of this library.
BackgroundWorker describe_process(const char* name, const char* function);

}  // namespace lss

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

struct Agenda {
  Vector<Task> due;  // the longest overdue first
  TimestampTz next = kNever;
};
Agenda read_agenda();

// Notes an attempt at a task. Unless `finish_task` follows, it comes due again after a pause.
void begin_task(const Task& task);
void finish_task(const Task& task);
// Undoes `begin_task`, for a task that got no worker.
void put_back_task(const Task& task);
void forget_tasks_of(Oid database);

// False if another process is the launcher.
bool become_launcher();
// Steps down, unless a task has come in.
bool retire_launcher();

// A process that runs `function` of this library.
BackgroundWorker describe_process(const char* name, const char* function);

}  // namespace lss

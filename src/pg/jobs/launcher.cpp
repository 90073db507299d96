// The process that starts workers when their tasks are due, and stops those that are in the way.
#include "pg/jobs/process.h"
#include "pg/jobs/schedule.h"

extern "C" {
#include "access/heapam.h"
#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/pg_database.h"
#include "postmaster/interrupt.h"
#include "storage/ipc.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// Parallel queries draw on the same slots.
constexpr int kMaxWorkersOfKind = 2;
constexpr int kMaxFlushWorkers = 4;
// How long a flush is left to its database's flusher before it gets a worker.
constexpr int kPatienceMs = 100;
constexpr long kPollMs = 200;
constexpr long kLongestSleepMs = 60'000;

enum class Access { kGone, kClosed, kOpen };

// Without a database there is no index to use.
Access access_to(Oid database) {
  MemoryContext caller = CurrentMemoryContext;
  StartTransactionCommand();
  Relation catalog = table_open(DatabaseRelationId, AccessShareLock);
  TableScanDesc scan = table_beginscan_catalog(catalog, 0, nullptr);
  Access access = Access::kGone;
  while (HeapTuple row = heap_getnext(scan, ForwardScanDirection)) {
    auto* form = reinterpret_cast<Form_pg_database>(GETSTRUCT(row));
    if (form->oid != database || database_is_invalid_form(form)) continue;
    access = form->datallowconn ? Access::kOpen : Access::kClosed;
  }
  table_endscan(scan);
  table_close(catalog, AccessShareLock);
  CommitTransactionCommand();
  MemoryContextSwitchTo(caller);
  return access;
}

bool has_room_for(const Agenda::Item& item, std::span<const Agenda::Job> jobs) {
  const bool flush = item.task.kind == TaskKind::kFlush;
  if (flush && !TimestampDifferenceExceeds(item.since, GetCurrentTimestamp(), kPatienceMs)) {
    return false;
  }
  int of_kind = 0;
  for (const Agenda::Job& job : jobs) {
    if (!flush && job.task.shares_worker_with(item.task)) return false;
    of_kind += static_cast<int>(job.in_worker && job.task.kind == item.task.kind);
  }
  return of_kind < (flush ? kMaxFlushWorkers : kMaxWorkersOfKind);
}

Start start(const Task& task) {
  if (is_claimed(task.database)) return Start::kNotDue;
  const Access access = access_to(task.database);
  if (access == Access::kGone) {
    forget_tasks_of(task.database);
  } else if (access == Access::kClosed && task.kind != TaskKind::kFlush) {
    put_off(task);
  } else {
    return start_worker(task);
  }
  return Start::kNotDue;
}

// False when there is nothing left to wait for.
bool take_turn() {
  Agenda agenda = read_agenda();
  for (const Agenda::Job& job : agenda.jobs) {
    if (is_claimed(job.task.database)) stop_jobs_in(job.task.database);
  }
  for (const Agenda::Item& item : agenda.due) {
    const Start result = has_room_for(item, agenda.jobs) ? start(item.task) : Start::kNotDue;
    if (result == Start::kNoSlot) break;
    if (result == Start::kStarted) agenda.jobs.push_back({item.task, true});
  }
  if (retire_launcher()) return false;
  const TimestampTz now = GetCurrentTimestamp();
  const long at_most = agenda.jobs.empty() && agenda.due.empty() ? kLongestSleepMs : kPollMs;
  rest_for(TimestampDifferenceMilliseconds(
      now, std::min(agenda.next, TimestampTzPlusMilliseconds(now, at_most))));
  return true;
}

// Returns the exit status. Terminated, it leaves with 1, so that the postmaster starts it again
// unless the server is shutting down. PostgreSQL's launcher of logical replication does the same.
int launch() {
  pqsignal(SIGINT, SIG_IGN);
  pqsignal(SIGTERM, SignalHandlerForShutdownRequest);
  pqsignal(SIGHUP, SignalHandlerForConfigReload);
  BackgroundWorkerUnblockSignals();
  connect_process(InvalidOid, IfClosed::kFail);
  if (!become_launcher()) return 0;
  MemoryContext turn =
      AllocSetContextCreate(TopMemoryContext, "lss launcher", ALLOCSET_DEFAULT_SIZES);
  MemoryContextSwitchTo(turn);
  for (; ShutdownRequestPending == 0; MemoryContextReset(turn)) {
    if (!take_turn()) return 0;
  }
  return 1;
}

}  // namespace
}  // namespace lss

extern "C" __attribute__((visibility("default"))) void lss_launcher_main(Datum /*arg*/) {
  proc_exit(lss::guarded(lss::launch));
}

// The process that starts workers when their tasks are due, and stops those that are in the way.
#include "pg/boundary.h"

#include "pg/shared/schedule.h"

extern "C" {
#include "access/heapam.h"
#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/pg_database.h"
#include "postmaster/interrupt.h"
#include "storage/latch.h"
#include "storage/lock.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"
}

namespace lss {
namespace {

// Parallel queries draw on the same slots.
constexpr int kMaxWorkersOfKind = 2;
constexpr int kMaxFlushWorkers = 4;
// How long a flush waits for a worker that its database already has.
constexpr int kPatienceMs = 100;
constexpr long kWatchMs = 200;
constexpr long kLongestSleepMs = 60'000;

struct Worker {
  Task task;
  BackgroundWorkerHandle* handle;
};

// Without a database there is no index to use.
bool accepts_connections(Oid database) {
  StartTransactionCommand();
  GetTransactionSnapshot();
  Relation catalog = table_open(DatabaseRelationId, AccessShareLock);
  TableScanDesc scan = table_beginscan_catalog(catalog, 0, nullptr);
  bool accepts = false;
  while (HeapTuple row = heap_getnext(scan, ForwardScanDirection)) {
    const auto* form = reinterpret_cast<Form_pg_database>(GETSTRUCT(row));
    accepts |= form->oid == database && form->datallowconn;
  }
  table_endscan(scan);
  table_close(catalog, AccessShareLock);
  CommitTransactionCommand();
  return accepts;
}

// Commands that need a database to themselves lock it, and give its connections 5 s to leave.
bool is_claimed(Oid database) {
  LOCKTAG tag;
  SET_LOCKTAG_OBJECT(tag, InvalidOid, DatabaseRelationId, database, 0);
  if (LockAcquire(&tag, RowExclusiveLock, true, true) == LOCKACQUIRE_NOT_AVAIL) return true;
  LockRelease(&tag, RowExclusiveLock, true);
  return false;
}

class Launcher {
 public:
  void run() {
    MemoryContext round =
        AllocSetContextCreate(TopMemoryContext, "lss launcher", ALLOCSET_DEFAULT_SIZES);
    while (ShutdownRequestPending == 0) {
      MemoryContextReset(round);
      MemoryContextSwitchTo(round);
      watch_workers();
      const Agenda agenda = read_agenda();
      for (const Agenda::Item& item : agenda.due) {
        if (has_room_for(item) && !start(item.task)) break;
      }
      if (workers_.empty() && retire_launcher()) return;
      sleep(!workers_.empty() || !agenda.due.empty() ? kWatchMs : kLongestSleepMs, agenda);
    }
  }

 private:
  void watch_workers() {
    std::erase_if(workers_, [](const Worker& worker) {
      pid_t pid = 0;
      if (GetBackgroundWorkerPid(worker.handle, &pid) == BGWH_STOPPED) {
        pfree(worker.handle);
        return true;
      }
      if (is_claimed(worker.task.database)) TerminateBackgroundWorker(worker.handle);
      return false;
    });
  }

  bool has_room_for(const Agenda::Item& item) const {
    const bool flush = item.task.kind == TaskKind::kFlush;
    const bool urgent =
        flush && TimestampDifferenceExceeds(item.since, GetCurrentTimestamp(), kPatienceMs);
    int of_kind = 0;
    for (const Worker& worker : workers_) {
      if (!urgent && worker.task.shares_worker_with(item.task)) return false;
      of_kind += static_cast<int>(worker.task.kind == item.task.kind);
    }
    return of_kind < (flush ? kMaxFlushWorkers : kMaxWorkersOfKind);
  }

  // False if there is no free slot.
  bool start(const Task& task) {
    if (is_claimed(task.database)) return true;
    if (!accepts_connections(task.database)) {
      forget_tasks_of(task.database);
      return true;
    }
    MemoryContextSwitchTo(TopMemoryContext);
    BackgroundWorkerHandle* handle = nullptr;
    const bool has_slot = start_worker(task, &handle);
    if (handle != nullptr) workers_.push_back({task, handle});
    return has_slot;
  }

  static void sleep(long at_most, const Agenda& agenda) {
    const TimestampTz now = GetCurrentTimestamp();
    const bool upcoming = agenda.next != kNever;
    const long ms =
        upcoming ? std::min(at_most, TimestampDifferenceMilliseconds(now, agenda.next)) : at_most;
    WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, ms, PG_WAIT_EXTENSION);
    ResetLatch(MyLatch);
    CHECK_FOR_INTERRUPTS();
    if (ConfigReloadPending != 0) {
      ConfigReloadPending = 0;
      ProcessConfigFile(PGC_SIGHUP);
    }
  }

  Vector<Worker> workers_;
};

// At shutdown it leaves without a word, as PostgreSQL's own launchers do.
void launch() {
  pqsignal(SIGTERM, SignalHandlerForShutdownRequest);
  pqsignal(SIGHUP, SignalHandlerForConfigReload);
  BackgroundWorkerUnblockSignals();
  BackgroundWorkerInitializeConnection(nullptr, nullptr, 0);
  MemoryContextSwitchTo(TopMemoryContext);
  if (become_launcher()) Launcher().run();
}

}  // namespace
}  // namespace lss

extern "C" __attribute__((visibility("default"))) void lss_launcher_main(Datum /*arg*/) {
  lss::guarded(lss::launch);
}

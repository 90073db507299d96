#include "pg/watch/run/watcher.h"

#include "pg/base/invalidation.h"
#include "pg/jobs/process.h"
#include "pg/jobs/service.h"
#include "pg/watch/feed/capture.h"
#include "pg/watch/feed/journal.h"
#include "pg/watch/run/resume.h"
#include "pg/watch/run/runner.h"

extern "C" {
#include "access/xact.h"
#include "postmaster/interrupt.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// Under a stream of small transactions, this gathers some for each commit of ours.
constexpr std::int64_t kPauseMicros = 2000;

List* runners = NIL;
bool has_catalog_changed = true;
bool is_prepared = false;

// Dropping a watch leaves its backlog, since that can happen in many ways. The snapshot is older
// than the list, so it has no row of a watch that is too new for that.
void remove_orphan_backlogs(std::span<const Oid> watches) {
  if (!BacklogTable::is_there()) return;
  BacklogTable table(RowExclusiveLock);
  Oid watch = table.next_watch(InvalidOid);
  for (; OidIsValid(watch); watch = table.next_watch(watch)) {
    if (std::ranges::count(watches, watch) == 0) table.remove(watch, 0, BacklogTable::kLastXid);
  }
  table.close();
}

void list_runners() {
  PushActiveSnapshot(GetTransactionSnapshot());
  InvalidateCatalogSnapshot();
  const Vector<Oid> watches = list_watches();
  const bool is_first = runners == NIL;
  bool has_lost_one = false;
  MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);
  for (int i = list_length(runners) - 1; i >= 0; --i) {
    auto* runner = static_cast<Runner*>(list_nth(runners, i));
    if (std::ranges::binary_search(watches, runner->watch())) continue;
    runners = list_delete_nth_cell(runners, i);
    runner->stop();
    has_lost_one = true;
  }
  for (const Oid watch : watches) {
    if (std::ranges::count(items<Runner>(runners), watch, &Runner::watch) == 0)
      runners = lappend(runners, Runner::start(watch));
  }
  MemoryContextSwitchTo(caller);
  if (is_first || has_lost_one) {
    Channels::get().lock();
    Channels::get().free_all_but(watches);
    Channels::get().unlock();
    remove_orphan_backlogs(watches);
  }
  PopActiveSnapshot();
}

void prepare_process() {
  if (std::exchange(is_prepared, true)) return;
  // It gives up before a user who waits for it in turn is told of a deadlock, and tries again.
  override_setting("lock_timeout", "20ms");
  override_setting("row_security", "off");
  // A reader must not see an event that a crash takes back, and whose `seq` is then given to
  // another.
  if (synchronous_commit == SYNCHRONOUS_COMMIT_OFF) override_setting("synchronous_commit", "local");
}

TimestampTz work() {
  static TimestampTz last_start = 0;
  prepare_process();
  const std::int64_t early = last_start + kPauseMicros - GetCurrentTimestamp();
  if (!Channels::get().is_awaited.exchange(false) && early > 0)
    pg_usleep(std::min(early, kPauseMicros));
  last_start = GetCurrentTimestamp();
  MemoryContext caller = CurrentMemoryContext;
  StartTransactionCommand();
  if (std::exchange(has_catalog_changed, false)) {
    PG_TRY();
    { list_runners(); }
    PG_CATCH();
    {
      has_catalog_changed = true;
      PG_RE_THROW();
    }
    PG_END_TRY();
  }
  CommitTransactionCommand();
  MemoryContextSwitchTo(caller);
  TimestampTz next = watch::kNever;
  for (Runner* runner : items<Runner>(runners)) {
    if (ShutdownRequestPending == 0) next = std::min(next, runner->work());
  }
  return next;
}

void wind_up(Departure why) {
  const TimestampTz deadline = TimestampTzPlusMilliseconds(
      GetCurrentTimestamp(), why == Departure::kGivingWay ? 2000 : 20'000);
  for (Runner* runner : items<Runner>(runners)) runner->wind_up(deadline);
}

}  // namespace

bool is_watcher() { return is_prepared; }

void install_watcher() {
  define_watch_memory();
  define_watch_backlog();
  install_journals();
  install_capture();
  set_tap_check([](const Tap& tap, Oid relid) {
    const Definition* definition = Definition::of(tap.watch);
    return definition != nullptr && definition->expects(tap, relid);
  });
  on_table_change([](Oid /*relid*/) {
    has_catalog_changed = true;
    for (Runner* runner : items<Runner>(runners)) runner->note_catalog_change();
  });
  define_service(ServiceKind::kWatcher,
                 {.name = "lss watcher",
                  .work = work,
                  .is_idle = [] { return runners == NIL && !has_catalog_changed; },
                  .wind_up = wind_up,
                  .log_leftovers = [](Oid /*database*/, Departure /*why*/) {}});
  if (process_shared_preload_libraries_in_progress) register_resumer();
}

}  // namespace lss

#include "pg/shared/schedule.h"

#include "pg/shared/memory.h"

extern "C" {
#include "access/xlog.h"
#include "storage/ipc.h"
#include "storage/latch.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

constexpr int kMaxTasks = 8192;
// The pause doubles from a second, so a task that keeps failing is given up after half an hour.
constexpr int kMaxAttempts = 12;
constexpr int kLauncherStartMs = 5000;

struct Entry {
  Task task;
  int attempts = 0;
  TimestampTz due = kNever;
  TimestampTz retry = kNever;

  TimestampTz next() const { return attempts > 0 ? retry : due; }
};

// Of fixed size, so that adding a task cannot fail at commit.
struct Schedule {
  Schedule() { LWLockInitialize(&lock, shared_tranche()); }

  std::span<Entry> used() { return std::span(entries).first(count); }
  Entry* find(const Task& task) {
    for (Entry& entry : used()) {
      if (entry.task == task) return &entry;
    }
    return nullptr;
  }
  void remove(Entry& entry) { entry = entries[--count]; }

  LWLock lock{};
  Latch* launcher = nullptr;
  TimestampTz launcher_requested = 0;
  int count = 0;
  std::array<Entry, kMaxTasks> entries;
};

Schedule& locked_schedule() {
  auto& schedule = shared_root<Schedule>(Root::kSchedule);
  LWLockAcquire(&schedule.lock, LW_EXCLUSIVE);
  return schedule;
}

bool start_launcher(Schedule& schedule) {
  const TimestampTz now = GetCurrentTimestamp();
  if (!TimestampDifferenceExceeds(schedule.launcher_requested, now, kLauncherStartMs)) return true;
  BackgroundWorker launcher = describe_process("lss launcher", "lss_launcher_main");
  if (!RegisterDynamicBackgroundWorker(&launcher, nullptr)) return false;
  schedule.launcher_requested = now;
  return true;
}

void step_down(int /*code*/, Datum /*arg*/) {
  LWLockReleaseAll();
  Schedule& schedule = locked_schedule();
  if (schedule.launcher == MyLatch) schedule.launcher = nullptr;
  LWLockRelease(&schedule.lock);
}

}  // namespace

BackgroundWorker describe_process(const char* name, const char* function) {
  BackgroundWorker process{};
  strlcpy(process.bgw_name, name, sizeof process.bgw_name);
  strlcpy(process.bgw_type, name, sizeof process.bgw_type);
  strlcpy(process.bgw_library_name, "$libdir/lss", sizeof process.bgw_library_name);
  strlcpy(process.bgw_function_name, function, sizeof process.bgw_function_name);
  process.bgw_flags = BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION;
  process.bgw_start_time = BgWorkerStart_RecoveryFinished;
  process.bgw_restart_time = BGW_NEVER_RESTART;
  return process;
}

void prepare_scheduling() { shared_root<Schedule>(Root::kSchedule); }

bool schedule_task(TaskKind kind, Oid relid, TimestampTz due) {
  if (!IsUnderPostmaster || IsBinaryUpgrade || RecoveryInProgress()) return false;
  const Task task{MyDatabaseId, relid, kind};
  Schedule& schedule = locked_schedule();
  Entry* entry = schedule.find(task);
  if (entry == nullptr && schedule.count < kMaxTasks) {
    entry = &(schedule.entries[schedule.count++] = {.task = task});
  }
  if (entry != nullptr && due < entry->due) {
    entry->due = due;
    if (schedule.launcher != nullptr) SetLatch(schedule.launcher);
  }
  const bool served = schedule.launcher != nullptr || start_launcher(schedule);
  LWLockRelease(&schedule.lock);
  return entry != nullptr && served;
}

Agenda read_agenda() {
  Schedule& schedule = locked_schedule();
  Vector<Entry> entries(schedule.used().begin(), schedule.used().end());
  LWLockRelease(&schedule.lock);
  std::sort(entries.begin(), entries.end(),
            [](const Entry& a, const Entry& b) { return a.next() < b.next(); });
  const TimestampTz now = GetCurrentTimestamp();
  Agenda agenda;
  for (const Entry& entry : entries) {
    agenda.next = std::min(agenda.next, entry.next());
    if (entry.next() <= now) agenda.due.push_back(entry.task);
  }
  return agenda;
}

void begin_task(const Task& task) {
  Schedule& schedule = locked_schedule();
  if (Entry* entry = schedule.find(task)) {
    entry->due = kNever;
    entry->retry = GetCurrentTimestamp() + (USECS_PER_SEC << entry->attempts);
    if (++entry->attempts == kMaxAttempts) schedule.remove(*entry);
  }
  LWLockRelease(&schedule.lock);
}

void finish_task(const Task& task) {
  Schedule& schedule = locked_schedule();
  if (Entry* entry = schedule.find(task)) {
    entry->attempts = 0;
    if (entry->due == kNever) schedule.remove(*entry);
  }
  LWLockRelease(&schedule.lock);
}

void put_back_task(const Task& task) {
  Schedule& schedule = locked_schedule();
  if (Entry* entry = schedule.find(task)) {
    --entry->attempts;
    entry->due = entry->retry = GetCurrentTimestamp();
  }
  LWLockRelease(&schedule.lock);
}

void forget_tasks_of(Oid database) {
  Schedule& schedule = locked_schedule();
  for (int i = schedule.count - 1; i >= 0; --i) {
    if (schedule.entries[i].task.database == database) schedule.remove(schedule.entries[i]);
  }
  LWLockRelease(&schedule.lock);
}

bool become_launcher() {
  Schedule& schedule = locked_schedule();
  const bool vacant = schedule.launcher == nullptr;
  if (vacant) {
    before_shmem_exit(step_down, 0);
    schedule.launcher = MyLatch;
    schedule.launcher_requested = 0;
  }
  LWLockRelease(&schedule.lock);
  return vacant;
}

bool retire_launcher() {
  Schedule& schedule = locked_schedule();
  const bool idle = schedule.count == 0;
  if (idle) schedule.launcher = nullptr;
  LWLockRelease(&schedule.lock);
  return idle;
}

}  // namespace lss

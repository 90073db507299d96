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
constexpr int kMaxAttempts = 11;
constexpr int kLauncherStartMs = 5000;

struct Entry {
  Task task;
  int attempts = 0;
  TimestampTz due = kNever;
  TimestampTz retry = kNever;  // never while a worker runs it

  TimestampTz next() const { return attempts > 0 ? retry : due; }
  bool is_running() const { return attempts > 0 && retry == kNever; }
  void pause() { retry = GetCurrentTimestamp() + (USECS_PER_SEC << (attempts - 1)); }
  void note_attempt() {
    due = kNever;
    ++attempts;
    pause();
  }
};

static_assert(sizeof(Entry) == 32, "see kMemoryName");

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

std::optional<Task> own_task;  // of a worker

std::optional<Task> take(Entry* entry) {
  if (entry == nullptr || entry->attempts == 0 || entry->is_running()) return std::nullopt;
  entry->retry = kNever;
  return own_task = entry->task;
}

void let_go(bool finished) {
  if (!own_task) return;
  Schedule& schedule = locked_schedule();
  if (Entry* entry = schedule.find(*own_task)) {
    if (finished) entry->attempts = 0;
    if (entry->attempts > 0) entry->pause();
    // It has had its turn: the tasks that were waiting meanwhile come first.
    entry->due = std::max(entry->due, GetCurrentTimestamp());
    if (finished && entry->due == kNever) schedule.remove(*entry);
  }
  own_task.reset();
  if (schedule.launcher != nullptr) SetLatch(schedule.launcher);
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

bool lacks_worker(TaskKind kind, Oid relid) {
  Schedule& schedule = locked_schedule();
  const Entry* entry = schedule.find({MyDatabaseId, relid, kind});
  const bool lacks = entry != nullptr && entry->next() <= GetCurrentTimestamp() - kOverdueMicros;
  LWLockRelease(&schedule.lock);
  return lacks;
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
    if (entry.next() <= now) {
      agenda.due.push_back({entry.task, entry.next()});
    } else {
      agenda.next = std::min(agenda.next, entry.next());
    }
  }
  return agenda;
}

bool start_worker(const Task& task, BackgroundWorkerHandle** handle) {
  BackgroundWorker process = describe_process("lss worker", "lss_worker_main");
  process.bgw_notify_pid = MyProcPid;
  std::memcpy(process.bgw_extra, &task, sizeof task);
  Schedule& schedule = locked_schedule();
  Entry* entry = schedule.find(task);
  bool has_slot = true;
  if (entry != nullptr && entry->next() <= GetCurrentTimestamp()) {
    if (entry->attempts >= kMaxAttempts) {
      schedule.remove(*entry);
    } else {
      has_slot = RegisterDynamicBackgroundWorker(&process, handle);
      if (has_slot) entry->note_attempt();
    }
  }
  LWLockRelease(&schedule.lock);
  return has_slot;
}

std::optional<Task> take_first_task() {
  Task task;
  std::memcpy(&task, MyBgworkerEntry->bgw_extra, sizeof task);
  before_shmem_exit(
      [](int /*code*/, Datum /*arg*/) {
        LWLockReleaseAll();
        let_go(false);
      },
      0);
  Schedule& schedule = locked_schedule();
  const std::optional<Task> taken = take(schedule.find(task));
  LWLockRelease(&schedule.lock);
  return taken;
}

std::optional<Task> take_task_after(const Task& done) {
  Schedule& schedule = locked_schedule();
  const TimestampTz now = GetCurrentTimestamp();
  Entry* oldest = nullptr;
  for (Entry& entry : schedule.used()) {
    if (!entry.task.shares_worker_with(done) || entry.attempts >= kMaxAttempts) continue;
    if (entry.next() <= (oldest == nullptr ? now : oldest->next())) oldest = &entry;
  }
  if (oldest != nullptr) oldest->note_attempt();
  const std::optional<Task> taken = take(oldest);
  LWLockRelease(&schedule.lock);
  return taken;
}

void finish_task() { let_go(true); }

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

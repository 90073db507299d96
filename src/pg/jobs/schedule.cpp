#include "pg/jobs/schedule.h"

#include <csignal>

#include "pg/base/check.h"
#include "pg/jobs/memory.h"
#include "pg/jobs/process.h"

extern "C" {
#include "access/xlog.h"
#include "storage/ipc.h"
#include "storage/latch.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// Tasks that may be given up get only half of the places.
constexpr int kMaxTasks = 16384;
// The pause doubles from a second, so a task that keeps failing is given up after half an hour.
constexpr int kMaxAttempts = 11;
// For a task that is never given up, the pause stops doubling at two seconds.
constexpr int kMaxAttemptsCounted = 2;

bool may_be_given_up(TaskKind kind) { return kind != TaskKind::kFlush; }

struct Entry {
  Task task;
  int attempts = 0;
  TimestampTz due = kNever;
  TimestampTz retry = kNever;  // never while a process runs it
  TimestampTz was_due = 0;     // for the present attempt
  pid_t runner = 0;
  bool in_worker = false;  // a worker runs it, or has been started for it

  TimestampTz next() const { return attempts > 0 ? retry : due; }
  bool is_exhausted() const { return attempts >= kMaxAttempts; }
  void pause() { retry = GetCurrentTimestamp() + (USECS_PER_SEC << (attempts - 1)); }
  void note_attempt(bool by_worker) {
    was_due = next();
    due = kNever;
    if (may_be_given_up(task.kind) || attempts < kMaxAttemptsCounted) ++attempts;
    in_worker = by_worker;
    pause();
  }
};

// Of fixed size, so that adding a task cannot fail at commit.
struct Schedule {
  Schedule() { LWLockInitialize(&lock, shared_tranche()); }

  std::span<Entry> used() {
    LSS_ASSERT(LWLockHeldByMe(&lock));
    return std::span(entries).first(count);
  }
  Entry* find(const Task& task) {
    for (Entry& entry : used()) {
      if (entry.task == task) return &entry;
    }
    return nullptr;
  }
  void remove(Entry& entry) { entry = entries[--count]; }
  void wake_launcher() const {
    if (launcher != nullptr) SetLatch(launcher);
  }

  LWLock lock{};
  Latch* launcher = nullptr;
  // The postmaster has a launcher on its list, though it may be between two lives.
  bool has_launcher = false;
  int count = 0;
  std::array<Entry, kMaxTasks> entries;
};

Schedule& locked_schedule() {
  auto& schedule = shared_root<Schedule>(Root::kSchedule);
  LWLockAcquire(&schedule.lock, LW_EXCLUSIVE);
  return schedule;
}

bool start_launcher(Schedule& schedule) {
  if (schedule.has_launcher) return true;
  BackgroundWorker launcher = describe_restarted_process("lss launcher", "lss_launcher_main");
  schedule.has_launcher = RegisterDynamicBackgroundWorker(&launcher, nullptr);
  return schedule.has_launcher;
}

void step_down(int /*code*/, Datum /*arg*/) {
  LWLockReleaseAll();
  Schedule& schedule = locked_schedule();
  if (schedule.launcher == MyLatch) schedule.launcher = nullptr;
  LWLockRelease(&schedule.lock);
}

std::optional<Task> own_task;
TimestampTz own_task_was_due = 0;

// With the lock held, after `release_at_exit`.
std::optional<Task> take(Entry* entry) {
  if (entry == nullptr || entry->attempts == 0 || entry->runner != 0) return std::nullopt;
  LSS_ASSERT(!own_task);
  entry->retry = kNever;
  entry->runner = MyProcPid;
  own_task_was_due = entry->was_due;
  return own_task = entry->task;
}

void release_at_exit() {
  static bool registered = false;
  if (std::exchange(registered, true)) return;
  before_shmem_exit(
      [](int /*code*/, Datum /*arg*/) {
        LWLockReleaseAll();
        release_task(false);
      },
      0);
}

// Calls `attempt(entry)`, with the lock held, if the task is still due and has attempts left.
template <class Attempt>
void attempt_if_due(const Task& task, Attempt attempt) {
  Schedule& schedule = locked_schedule();
  Entry* entry = schedule.find(task);
  const bool due = entry != nullptr && entry->next() <= GetCurrentTimestamp();
  const bool exhausted = due && entry->is_exhausted();
  if (exhausted) {
    LSS_ASSERT(may_be_given_up(task.kind));
    schedule.remove(*entry);
  } else if (due) {
    attempt(*entry);
  }
  LWLockRelease(&schedule.lock);
  if (!exhausted) return;
  ereport(WARNING,
          errmsg("lss has given up maintaining table %u of database %u after %d attempts",
                 task.relid, task.database, kMaxAttempts),
          errhint("Further writes to the table, or lss.maintain, have the work resumed."));
}

}  // namespace

void prepare_scheduling() { shared_root<Schedule>(Root::kSchedule); }

Scheduled schedule_task(TaskKind kind, Oid relid, TimestampTz due) {
  if (!IsUnderPostmaster || IsBinaryUpgrade || RecoveryInProgress()) return Scheduled::kRefused;
  const Task task{MyDatabaseId, relid, kind};
  Schedule& schedule = locked_schedule();
  Entry* entry = schedule.find(task);
  if (entry == nullptr && schedule.count < (may_be_given_up(kind) ? kMaxTasks / 2 : kMaxTasks)) {
    entry = &(schedule.entries[schedule.count++] = {.task = task});
  }
  if (entry != nullptr && due < entry->due) {
    entry->due = due;
    schedule.wake_launcher();
  }
  const bool served = start_launcher(schedule);
  LWLockRelease(&schedule.lock);
  if (entry == nullptr) return Scheduled::kRefused;
  return served ? Scheduled::kWithLauncher : Scheduled::kWithoutLauncher;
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
      continue;
    }
    agenda.next = std::min(agenda.next, entry.next());
    if (entry.runner != 0 || entry.in_worker) agenda.jobs.push_back({entry.task, entry.in_worker});
  }
  return agenda;
}

Start start_worker(const Task& task) {
  BackgroundWorker process = describe_process("lss worker", "lss_worker_main");
  process.bgw_notify_pid = MyProcPid;
  std::memcpy(process.bgw_extra, &task, sizeof task);
  Start result = Start::kNotDue;
  attempt_if_due(task, [&](Entry& entry) {
    result = RegisterDynamicBackgroundWorker(&process, nullptr) ? Start::kStarted : Start::kNoSlot;
    if (result == Start::kStarted) entry.note_attempt(true);
  });
  return result;
}

void put_off(const Task& task) {
  attempt_if_due(task, [](Entry& entry) { entry.note_attempt(false); });
}

// A process clears `runner` under the lock before it ends, so the number cannot be another's.
void stop_jobs_in(Oid database) {
  Schedule& schedule = locked_schedule();
  for (const Entry& entry : schedule.used()) {
    if (entry.task.database == database && entry.runner != 0) kill(entry.runner, SIGTERM);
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
  before_shmem_exit(step_down, 0);
  Schedule& schedule = locked_schedule();
  const bool vacant = schedule.launcher == nullptr;
  if (vacant) {
    schedule.launcher = MyLatch;
    schedule.has_launcher = true;
  }
  LWLockRelease(&schedule.lock);
  return vacant;
}

bool retire_launcher() {
  Schedule& schedule = locked_schedule();
  const bool idle = schedule.count == 0;
  if (idle) {
    schedule.launcher = nullptr;
    schedule.has_launcher = false;
  }
  LWLockRelease(&schedule.lock);
  return idle;
}

std::optional<Task> take_first_task() {
  Task task;
  std::memcpy(&task, MyBgworkerEntry->bgw_extra, sizeof task);
  release_at_exit();
  Schedule& schedule = locked_schedule();
  const std::optional<Task> taken = take(schedule.find(task));
  LWLockRelease(&schedule.lock);
  return taken;
}

std::optional<Task> take_due_task(TaskKind kind, bool in_worker) {
  release_at_exit();
  Schedule& schedule = locked_schedule();
  const TimestampTz now = GetCurrentTimestamp();
  Entry* oldest = nullptr;
  for (Entry& entry : schedule.used()) {
    if (!entry.task.shares_worker_with({MyDatabaseId, InvalidOid, kind}) || entry.is_exhausted()) {
      continue;
    }
    if (entry.next() <= (oldest == nullptr ? now : oldest->next())) oldest = &entry;
  }
  if (oldest != nullptr) oldest->note_attempt(in_worker);
  const std::optional<Task> taken = take(oldest);
  // There may have been no slot for the launcher when the tasks came in.
  if (schedule.count > 0) start_launcher(schedule);
  if (taken) schedule.wake_launcher();
  LWLockRelease(&schedule.lock);
  return taken;
}

std::int64_t lateness_of_task() {
  LSS_ASSERT(own_task);
  return std::max<std::int64_t>(GetCurrentTimestamp() - own_task_was_due, 0);
}

void release_task(bool finished) {
  if (!own_task) return;
  Schedule& schedule = locked_schedule();
  if (Entry* entry = schedule.find(*own_task); entry != nullptr && entry->runner == MyProcPid) {
    entry->runner = 0;
    entry->in_worker = false;
    if (finished) entry->attempts = 0;
    if (entry->attempts > 0) entry->pause();
    // If it has been asked for again, it goes behind the tasks that have been waiting meanwhile.
    entry->due = std::max(entry->due, GetCurrentTimestamp());
    if (finished && entry->due == kNever) schedule.remove(*entry);
  }
  own_task.reset();
  schedule.wake_launcher();
  LWLockRelease(&schedule.lock);
}

TimestampTz next_task_at(TaskKind kind) {
  Schedule& schedule = locked_schedule();
  TimestampTz next = kNever;
  for (const Entry& entry : schedule.used()) {
    if (entry.task.shares_worker_with({MyDatabaseId, InvalidOid, kind})) {
      next = std::min(next, entry.next());
    }
  }
  LWLockRelease(&schedule.lock);
  return next;
}

}  // namespace lss

// The life of a service's process.
#include <csignal>

#include "pg/jobs/posts.h"
#include "pg/jobs/process.h"

extern "C" {
#include "access/xact.h"
#include "pgstat.h"
#include "postmaster/interrupt.h"
#include "storage/ipc.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"
}

namespace lss {
namespace {

using State = Post::State;

// How often it looks whether it is in somebody's way.
constexpr long kPollMs = 250;
// How long it stays without work, and how long if another database is waiting for its place.
constexpr int kIdleMs = 60'000;
constexpr int kIdleInShortageMs = 1000;
constexpr long kPauseAfterErrorMs = 250;

volatile sig_atomic_t is_working = 0;

// A shutdown and pg_terminate_backend send the same signal, and only its sender tells them apart.
// The postmaster's lock file does not: it says "stopping" all through a smart shutdown, while
// clients go on working and a service that leaves is still started again.
volatile sig_atomic_t server_is_stopping = 0;

// The server sends the signal twice, to the process and to its group. Neither may cancel `wind_up`.
void request_departure(int signal, siginfo_t* origin, void* /*context*/) {
  const int saved_errno = errno;
  if (origin->si_pid == PostmasterPid) server_is_stopping = 1;
  if (is_working != 0) {
    QueryCancelPending = 1;
    InterruptPending = 1;
  }
  SignalHandlerForShutdownRequest(signal);
  errno = saved_errno;
}

// As `pqsignal` would, whose handlers do not learn the sender.
void handle_termination() {
  struct sigaction action {};
  action.sa_sigaction = request_departure;
  action.sa_flags = SA_SIGINFO | SA_RESTART;
  sigemptyset(&action.sa_mask);
  if (sigaction(SIGTERM, &action, nullptr) != 0) elog(FATAL, "could not handle SIGTERM: %m");
}

class ServiceProcess {
 public:
  ServiceProcess(Post& post, const Service& service) : post_(post), service_(service) {}

  // Returns the process's exit status: 1 to be started again.
  int run() {
    before_shmem_exit(
        [](int /*code*/, Datum self) { reinterpret_cast<ServiceProcess*>(self)->on_exit(); },
        PointerGetDatum(this));
    // Connecting would wait for that command too, but deaf to a shutdown.
    while (is_claimed(post_.database)) {
      if (ShutdownRequestPending != 0) return 1;
      WaitLatch(MyLatch, WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, kPollMs, PG_WAIT_EXTENSION);
    }
    connect();
    MemoryContext round =
        AllocSetContextCreate(TopMemoryContext, "lss service", ALLOCSET_DEFAULT_SIZES);
    enter(State::kOpen);
    while (ShutdownRequestPending == 0 && !is_claimed(MyDatabaseId)) {
      MemoryContextSwitchTo(round);
      MemoryContextReset(round);
      if (const ErrorData* error = error_of([this] { take_turn(); })) recover_from(*error);
      if (has_left_) return 0;
    }
    return depart();
  }

 private:
  void enter(State state) {
    LWLockAcquire(&Posts::get().lock, LW_EXCLUSIVE);
    post_.enter(state);
    post_.latch = state == State::kOpen || state == State::kRetiring ? MyLatch : nullptr;
    LWLockRelease(&Posts::get().lock);
    has_left_ = state == State::kVacant;
  }

  // Connecting to a database that has been dropped is a fatal error, and the only sign of it.
  void connect() {
    ErrorContextCallback context{error_context_stack,
                                 [](void* self) {
                                   static_cast<ServiceProcess*>(self)->database_is_gone_ |=
                                       geterrcode() == ERRCODE_UNDEFINED_DATABASE ||
                                       geterrcode() == ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE;
                                 },
                                 this};
    error_context_stack = &context;
    // What it has to finish was accepted while the database was open.
    connect_process(post_.database, IfClosed::kConnect);
    error_context_stack = context.previous;
    is_connected_ = true;
  }

  void take_turn() {
    is_working = 1;
    const TimestampTz next = ShutdownRequestPending == 0 ? service_.work() : 0;
    is_working = 0;
    // Autovacuum goes by these counts.
    pgstat_report_stat(true);
    if (ShutdownRequestPending != 0 || retire_if_idle()) return;
    const TimestampTz now = GetCurrentTimestamp();
    rest_for(TimestampDifferenceMilliseconds(
        now, std::min(next, TimestampTzPlusMilliseconds(now, kPollMs))));
  }

  void recover_from(const ErrorData& error) {
    is_working = 0;
    if (has_left_) return;
    if (post_.state == State::kRetiring) enter(State::kOpen);
    if (error.sqlerrcode == ERRCODE_QUERY_CANCELED) return;
    // A cancel request can arrive here too.
    error_of([&] {
      log_failure("finish its background work", error, "It is tried again.");
      rest_for(kPauseAfterErrorMs);
    });
  }

  // `is_idle` can take time, so it is asked only twice in the idle period. The process leaves after
  // two positive answers in a row, or after one if another database is waiting for a worker slot.
  bool retire_if_idle() {
    const TimestampTz now = GetCurrentTimestamp();
    const bool shortage = Posts::get().last_shortage > last_asked_;
    if (!TimestampDifferenceExceeds(last_asked_, now,
                                    (shortage ? kIdleInShortageMs : kIdleMs) / 2)) {
      return false;
    }
    last_asked_ = now;
    const bool idle = service_.is_idle();
    if (!idle || !(std::exchange(was_idle_, true) || shortage)) {
      was_idle_ = idle;
      return false;
    }
    enter(State::kRetiring);
    enter(service_.is_idle() ? State::kVacant : State::kOpen);
    return has_left_;
  }

  int depart() {
    enter(State::kAway);
    why_ = is_claimed(MyDatabaseId) ? Departure::kGivingWay : Departure::kRestart;
    // Only a cancel request gets out of `wind_up`, and it is no reason to lose anything. A shutdown
    // that begins meanwhile makes this the last chance, and may have ended what was in the way.
    const ErrorData* error = nullptr;
    do {
      QueryCancelPending = 0;
      if (server_is_stopping != 0) why_ = Departure::kShutdown;
      error = error_of([this] { service_.wind_up(why_); });
    } while ((error != nullptr && error->sqlerrcode == ERRCODE_QUERY_CANCELED) ||
             (server_is_stopping != 0 && why_ != Departure::kShutdown));
    HOLD_INTERRUPTS();
    if (error != nullptr) log_failure("finish before leaving", *error, "See what it has left.");
    if (why_ == Departure::kRestart && is_claimed(MyDatabaseId)) why_ = Departure::kGivingWay;
    if (why_ == Departure::kRestart || !service_.is_idle()) return 1;
    enter(State::kVacant);
    return 0;
  }

  void on_exit() {
    if (is_connected_) AbortOutOfAnyTransaction();
    LWLockReleaseAll();
    if (has_left_) return;
    enter(State::kAway);
    if (database_is_gone_) {
      enter(State::kVacant);
    } else {
      service_.log_leftovers(post_.database, server_is_stopping != 0 ? Departure::kShutdown : why_);
    }
  }

  Post& post_;
  const Service& service_;
  Departure why_ = Departure::kRestart;
  TimestampTz last_asked_ = GetCurrentTimestamp();
  bool was_idle_ = false;
  bool is_connected_ = false;
  bool database_is_gone_ = false;
  bool has_left_ = false;  // the post may be another's by now
};

int serve() {
  handle_termination();
  pqsignal(SIGHUP, SignalHandlerForConfigReload);
  BackgroundWorkerUnblockSignals();
  Appointment appointment;
  std::memcpy(&appointment, MyBgworkerEntry->bgw_extra, sizeof appointment);
  Posts& posts = Posts::get();
  Post& post = posts.all[appointment.post];
  LWLockAcquire(&posts.lock, LW_SHARED);
  const bool is_ours = post.state != State::kVacant && post.taken == appointment.taken;
  LWLockRelease(&posts.lock);
  MemoryContextSwitchTo(TopMemoryContext);
  return is_ours ? make<ServiceProcess>(post, service_of(post.kind))->run() : 0;
}

}  // namespace
}  // namespace lss

extern "C" __attribute__((visibility("default"))) void lss_service_main(Datum /*arg*/) {
  proc_exit(lss::guarded(lss::serve));
}

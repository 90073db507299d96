#include "pg/watch/run/runner.h"

#include "pg/base/sql.h"
#include "pg/base/wait_point.h"
#include "pg/jobs/process.h"
#include "pg/jobs/tasks.h"
#include "pg/jobs/watchdog.h"

extern "C" {
#include "access/xact.h"
#include "mb/pg_wchar.h"
#include "postmaster/interrupt.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// Then its events are written, and other watches get their turn.
constexpr std::int64_t kTurnMicros = 20'000;
constexpr std::size_t kMostUnwritten = 50'000;
constexpr std::size_t kMomentsAtOnce = 64;
// How long the absorbed reports of a call wait for the rest of it.
constexpr std::int64_t kCallPatience = USECS_PER_SEC;
constexpr std::int64_t kIdleMicros = 5 * USECS_PER_SEC;
constexpr std::int64_t kLockRetryMicros = 200'000;
constexpr std::int64_t kNoticeMicros = 3600 * USECS_PER_SEC;
// That of a transaction. Those of calls have a process's number above their `kCallBits`.
constexpr watch::Evaluator::StepNumber kPlainStep = 1;

// A round that is left half done costs the whole engine, so a cancel request has to wait.
void poll_unless_cancelled() {
  if (ProcDiePending != 0) CHECK_FOR_INTERRUPTS();
}

// Loading can take minutes, and has nothing to lose.
void poll_while_loading() {
  static unsigned calls = 0;
  CHECK_FOR_INTERRUPTS();
  if (++calls % 4096 == 0 && (ShutdownRequestPending != 0 || is_claimed(MyDatabaseId))) {
    ereport(ERROR, errcode(ERRCODE_QUERY_CANCELED), errmsg("the watcher has to leave"));
  }
}

// 0 stands for never.
bool is_recent(TimestampTz time) {
  return time != 0 && GetCurrentTimestamp() - time < kNoticeMicros;
}

void take_snapshot() {
  PopActiveSnapshot();
  PushActiveSnapshot(GetTransactionSnapshot());
}

}  // namespace

Runner* Runner::start(Oid watch) {
  MemoryContext caller = MemoryContextSwitchTo(
      AllocSetContextCreate(TopMemoryContext, "lss runner", ALLOCSET_DEFAULT_SIZES));
  auto* runner = make<Runner>(watch);
  MemoryContextSwitchTo(caller);
  return runner;
}

void Runner::stop() { MemoryContextDelete(memory_); }

// The channel may be that of an earlier process, which had the watch loaded.
Runner::Runner(Oid watch)
    : engine_memory_(AllocSetContextCreate(memory_, "lss watch", ALLOCSET_DEFAULT_SIZES)),
      watch_(watch),
      backlog_(watch) {
  Channels& all = Channels::get();
  all.lock();
  Channel& channel = all.find_or_add(watch);
  channel.is_open = channel.status.is_loaded = false;
  answered_ = channel.status.answered;
  all.unlock();
}

void Runner::set_open(bool is_open) const {
  Channels::with(watch_, [&](Channel& channel) { channel.is_open = is_open; });
}

template <class Body>
void Runner::in_engine(Body body) {
  MemoryContext caller = MemoryContextSwitchTo(engine_memory_);
  is_shaken_ = true;
  is_settled_ = false;
  body();
  is_shaken_ = false;
  MemoryContextSwitchTo(caller);
}

void Runner::close_and_take_queue() {
  set_open(false);
  backlog_.take_queue();
}

// A new engine cannot judge absorbed reports, since nothing says where their rows were before.
bool Runner::has_something_to_lose() const {
  return engine_ != nullptr &&
         (backlog_.bytes_in_memory() > 0 || !open_calls_.empty() || has_judged_reports_);
}

// What it has judged and not committed is judged again, if it is stored.
void Runner::unload() {
  set_open(false);
  if (engine_ != nullptr || is_shaken_) backlog_.forget();
  engine_ = nullptr;
  MemoryContextReset(engine_memory_);
  open_calls_.clear();
  is_shaken_ = is_stale_ = has_judged_reports_ = false;
  is_settled_ = true;
}

// The channel is closed, so no report is absorbed meanwhile, and one snapshot shows the tables, the
// pairs and the backlog as they belong together.
void Runner::load() {
  host.poll = poll_while_loading;
  in_engine([&] {
    auto* engine = make<Engine>(watch_);
    engine->use_search_path();
    loaded_for_ = backlog_.take_queue().number;
    backlog_.forget();
    take_snapshot();
    backlog_.discover();
    engine->load();
    const std::span<Backlog::Step> steps = backlog_.steps();
    for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
      engine->check_memory(3 * step->size);
      engine->evaluator.undo(backlog_.changes_of(*step));
    }
    const TimestampTz now = GetCurrentTimestamp();
    follows_clock_ = engine->definition.rule.has_courses() && engine->definition.settings.is_auto;
    // Courses would lead through the time that was dropped again, and maybe to as many pairs.
    if (follows_clock_)
      engine->ledger.set_clock(std::max(engine->ledger.clock(), dropped_backlog_at_));
    const TimestampTz start = engine->definition.stores_clock() ? engine->ledger.clock()
                              : steps.empty()                   ? now
                                                                : steps[0].made;
    engine->evaluator.begin({watch::Cause::kResync, start});
    backlog_.close_off(engine->evaluator.take_remainder(), now);
    engine->check_memory();
    engine->note_start();
    engine_ = engine;
  });
  set_open(!is_leaving_);
}

// The engine is kept until it has judged what was written before the change.
void Runner::check_tables() {
  for (const Definition::Source& source : engine_->definition.all_sources()) {
    if (get_rel_name(source.relid) != nullptr) require_right_to_watch(source.relid, GetUserId());
  }
  const bool is_blind = OidIsValid(engine_->fingerprint.unseen) && asked_ > loaded_for_;
  const bool has_changed =
      has_catalog_changed_ && Fingerprint::of(engine_->definition) != engine_->fingerprint;
  has_catalog_changed_ = false;
  if (is_stale_ || !(is_blind || has_changed || engine_->is_out_of_step())) return;
  is_stale_ = true;
  Channels::with(watch_, [&](Channel& channel) {
    channel.is_open = false;
    stale_from_ = Channels::get().last_ticket();
  });
}

void Runner::drop_backlog() {
  ereport(WARNING, errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
          errmsg("lss has dropped the backlog of the watch \"%s\", %zu steps", get_rel_name(watch_),
                 backlog_.steps().size()),
          errdetail("The watch starts again from its tables, and misses what has come and gone."),
          errhint("It has passed lss.watch_backlog, or the limit on pairs. See lss.watches."));
  unload();
  backlog_.forget();
  backlog_.write(true);
  dropped_backlog_at_ = GetCurrentTimestamp();
  has_more_ = true;
}

void Runner::close_calls(TimestampTz made_before) {
  std::erase_if(open_calls_, [&](const OpenCall& it) {
    if (it.last_made >= made_before) return false;
    has_judged_ = has_judged_reports_ = true;
    in_engine([&] { engine_->evaluator.close(it.call); });
    return true;
  });
}

// A fragment with changes leaves its call's step open. The news of its end closes that, and so does
// its transaction.
void Runner::judge(const Backlog::Step& step) {
  if (step.ticket.era != 0) close_calls(step.made - kCallPatience);
  // These can fail, and have not touched the evaluator.
  engine_->check_memory(3 * step.size);
  MemoryContext caller = MemoryContextSwitchTo(engine_memory_);
  Vector<char> changes = backlog_.changes_of(step);
  MemoryContextSwitchTo(caller);
  const watch::Evaluator::StepNumber number = step.call != 0 ? step.call : kPlainStep;
  has_judged_ = true;
  has_judged_reports_ |= step.call != 0;
  const bool stays_open = step.call != 0 && !step.is_stored() && step.size > 0;
  in_engine([&] {
    if (!changes.empty()) engine_->evaluator.add(number, std::move(changes));
    if (!stays_open) engine_->evaluator.close(number);
  });
  const auto open = std::ranges::find(open_calls_, step.call, &OpenCall::call);
  if (open == open_calls_.end()) {
    if (stays_open) open_calls_.push_back({step.call, step.ticket.number, step.made});
  } else if (stays_open) {
    open->last_made = step.made;
  } else {
    open_calls_.erase(open);
  }
}

bool Runner::is_turn_over(TimestampTz began) const {
  return (GetCurrentTimestamp() - began > kTurnMicros && !is_settled_) ||
         engine_->ledger.unwritten() > kMostUnwritten;
}

// Returns whether it has got there. Courses can have any number of events on the way.
bool Runner::advance(TimestampTz time, TimestampTz began) {
  const std::size_t moments = has_courses() ? kMomentsAtOnce : SIZE_MAX;
  bool has_arrived = false;
  do {
    in_engine([&] { has_arrived = engine_->evaluator.advance(time, moments); });
    if (!has_arrived) engine_->check_memory();
  } while (!has_arrived && !is_turn_over(began));
  return has_arrived;
}

// Returns whether it has judged all up to the horizon. A new course takes over when it is
// committed.
bool Runner::judge(Ticket horizon, TimestampTz now) {
  host.poll = poll_unless_cancelled;
  for (; !backlog_.steps().empty(); backlog_.pop()) {
    const Backlog::Step& step = backlog_.steps().front();
    if (step.ticket > horizon && !backlog_.has_closed_off_steps()) break;
    if (is_turn_over(now) || (follows_clock_ && !advance(std::min(step.made, now), now)))
      return false;
    judge(step);
  }
  close_calls(is_leaving_ || is_stale_ ? watch::kNever : now - kCallPatience);
  return true;
}

// How far all steps have been judged.
std::uint64_t Runner::reach(Ticket horizon) {
  if (is_stale_ || engine_->is_out_of_step() || backlog_.has_closed_off_steps()) return 0;
  std::uint64_t reached = horizon.number;
  if (has_more_) {
    const Ticket next = backlog_.steps().front().ticket;
    reached = next.era == horizon.era ? next.number - 1 : 0;
  }
  for (const OpenCall& it : open_calls_) reached = std::min(reached, it.first_ticket - 1);
  return reached;
}

void Runner::go_on(Ticket horizon, TimestampTz now) {
  if (!is_auto() && !is_leaving_) horizon.number = asked_;
  if (is_stale_) horizon = stale_from_;
  const TimestampTz clock = engine_->ledger.clock();
  if (!is_auto()) engine_->evaluator.confine_times(clock, std::max(clock, until_));
  has_more_ = !judge(horizon, now);
  reached_ = reach(horizon);
  is_spent_ = is_stale_ && !has_more_ && !is_leaving_;
  if (has_more_ || is_leaving_ || (!is_auto() && reached_ != asked_)) return;
  TimestampTz time = is_auto() ? now : std::max(clock, until_);
  for (const OpenCall& it : open_calls_) time = std::min(time, it.last_made);
  has_more_ = !advance(time, now);
  if (!is_auto()) engine_->ledger.set_clock(has_more_ ? engine_->evaluator.clock() : time);
}

// While nothing happens, the stored pairs hold for the stored clock just as well. So an idle watch
// writes nothing.
void Runner::note_clock() {
  const TimestampTz clock = engine_->evaluator.clock();
  if (std::exchange(has_judged_, false) || engine_->ledger.unwritten() > 0)
    engine_->ledger.set_clock(clock);
  if (clock < until_ || (clock == until_ && has_more_)) reached_ = 0;
}

const char* Runner::describe_problem() {
  if (!OidIsValid(engine_->fingerprint.unseen)) return engine_->describe_troubles();
  const char* table = get_rel_name(engine_->fingerprint.unseen);
  return psprintf(
      "its triggers on \"%s\" are missing or disabled, so only lss.sync finds what is "
      "written there",
      table == nullptr ? "" : table);
}

// A write that has failed is repeated before anything else is judged. Returns the watch's problem.
const char* Runner::turn() {
  const bool may_judge = is_settled_;
  if (engine_ != nullptr) {
    if (may_judge) check_tables();
    engine_->use_search_path();
  }
  const Ticket horizon = backlog_.take_queue();
  const TimestampTz now = GetCurrentTimestamp();
  take_snapshot();
  backlog_.discover();
  // The step that has too many pairs would never be passed, even if later ones have removed them.
  const bool is_blocked =
      std::exchange(has_too_many_pairs_, false) && (follows_clock_ || !backlog_.steps().empty());
  if (is_blocked || backlog_.is_past_limit()) {
    drop_backlog();
    return nullptr;
  }
  has_more_ = engine_ == nullptr || !may_judge;
  if (engine_ == nullptr) {
    load();
  } else if (may_judge && (is_auto() || asked_ > answered_ || is_leaving_)) {
    go_on(horizon, now);
    if (has_courses()) note_clock();
  } else if (!may_judge && has_courses()) {
    note_clock();
  }
  engine_->oracle.shield().lower();
  // A user's deferred trigger cannot fire at commit, when the owner's rights have ended.
  if (engine_->ledger.unwritten() > 0) run_sql("SET CONSTRAINTS ALL IMMEDIATE");
  wait_point("watch-before-write");
  engine_->ledger.write(is_auto() ? now : std::max(engine_->ledger.clock(), until_));
  backlog_.write();
  return describe_problem();
}

void Runner::take_turn() {
  reached_ = 0;
  has_more_ = is_spent_ = false;
  MemoryContext caller = CurrentMemoryContext;
  const char* problem = nullptr;
  const Outcome outcome = as_owner(watch_, RowExclusiveLock, [&](Relation /*pairs*/) {
    if (const char* text = turn()) problem = MemoryContextStrdup(caller, text);
    // If a crash takes back a turn that has told nothing, it is only repeated.
    if (engine_ == nullptr || engine_->ledger.unwritten() == 0) commit_without_waiting();
  });
  if (outcome == Outcome::kBusy) {
    ereport(ERROR, errcode(ERRCODE_LOCK_NOT_AVAILABLE), errmsg("its table of pairs is locked"));
  }
  if (outcome == Outcome::kGone) return unload();
  if (engine_ != nullptr) engine_->ledger.note_commit();
  backlog_.note_commit();
  is_settled_ = true;
  has_judged_reports_ = false;
  if (std::exchange(failures_, 0) > 0) set_open(engine_ != nullptr && !is_stale_ && !is_leaving_);
  answered_ = std::max(answered_, reached_);
  publish(problem, 0);
  if (!is_spent_) return;
  unload();
  has_more_ = true;
}

void Runner::recover(const ErrorData& error) {
  if (engine_ != nullptr) engine_->oracle.shield().forget();
  const TimestampTz now = GetCurrentTimestamp();
  has_too_many_pairs_ = is_shaken_ && error.sqlerrcode == ERRCODE_PROGRAM_LIMIT_EXCEEDED;
  if (is_shaken_ || (engine_ != nullptr && engine_->ledger.is_contradicted_by(error))) {
    close_and_take_queue();
    if (has_something_to_lose()) dropped_reports_at_ = now;
    unload();
  } else if (error.sqlerrcode == ERRCODE_CONFIGURATION_LIMIT_EXCEEDED) {
    close_and_take_queue();
    if (!has_something_to_lose()) unload();
  }
  if (error.sqlerrcode == ERRCODE_QUERY_CANCELED) {
    due_ = now;
    return;
  }
  if (error.sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE) {
    due_ = now + kLockRetryMicros;
    return publish("it is waiting for a lock on one of its tables", error.sqlerrcode);
  }
  // What is written outlasts a restart, and this may take long.
  set_open(false);
  if (failures_ == 0)
    log_failure("keep up a watch", error, "lss.watches says which. It is tried again.");
  due_ = now + (USECS_PER_SEC << std::min(failures_++, 5));
  publish(psprintf("it has stopped: %s%s%s", error.message, error.hint == nullptr ? "" : ". ",
                   error.hint == nullptr ? "" : error.hint),
          error.sqlerrcode);
}

void Runner::publish(const char* problem, int failure) {
  if (problem == nullptr && is_recent(dropped_backlog_at_)) {
    problem =
        "its backlog was dropped within the last hour, past lss.watch_backlog or the limit on "
        "pairs";
  }
  if (problem == nullptr && is_recent(dropped_reports_at_)) {
    problem = "an error within the last hour has cost it absorbed reports; see the server's log";
  }
  if (problem == nullptr) problem = "";
  Channels::with(watch_, [&](Channel& channel) {
    Channel::Status& status = channel.status;
    channel.held = backlog_.bytes_in_memory();
    status.is_loaded = engine_ != nullptr;
    if (engine_ != nullptr && failure == 0) {
      status.pairs = static_cast<std::int64_t>(engine_->evaluator.pairs());
      status.memory = static_cast<std::int64_t>(engine_->bytes());
      status.seq = engine_->ledger.last_seq();
    }
    status.backlog = std::ssize(backlog_.steps());
    status.oldest = backlog_.steps().empty() ? 0 : backlog_.steps().front().made;
    if (follows_clock_ && engine_ != nullptr && has_more_)
      status.oldest = engine_->evaluator.clock();
    const int length =
        pg_mbcliplen(problem, static_cast<int>(strlen(problem)), status.problem.size() - 1);
    strlcpy(status.problem.data(), problem, length + 1);
    status.answered = answered_;
    status.failure = failure;
    if (failure != 0) status.failed = asked_;
  });
  ConditionVariableBroadcast(&Channels::get().news);
}

TimestampTz Runner::next_turn() {
  const TimestampTz now = GetCurrentTimestamp();
  if (has_more_ || (engine_ != nullptr && engine_->is_out_of_step() && !is_stale_)) return now;
  TimestampTz next = now + kIdleMicros;
  if (engine_ == nullptr) return next;
  for (const OpenCall& it : open_calls_) next = std::min(next, it.last_made + kCallPatience + 1);
  if (!is_auto()) return engine_->ledger.next_due() <= engine_->ledger.clock() ? now : next;
  if (!backlog_.steps().empty()) return now;
  // No alarm rings while a call is open, and its end stirs the channel.
  const TimestampTz alarm = open_calls_.empty() ? engine_->evaluator.next_due() : watch::kNever;
  return std::min({next, alarm, engine_->ledger.next_due()});
}

TimestampTz Runner::work() {
  bool is_stirred = false;
  const std::uint64_t asked_before = asked_;
  Channels::with(watch_, [&](Channel& channel) {
    is_stirred = std::exchange(channel.is_stirred, false) || channel.prepared_count > 0;
    asked_ = channel.asked;
    until_ = channel.until;
  });
  const bool is_wanted =
      asked_ != asked_before || (!has_failed_ && (is_stirred || has_catalog_changed_));
  if (!is_wanted && GetCurrentTimestamp() < due_) return due_;
  const ErrorData* error = error_of([this] {
    take_turn();
    due_ = next_turn();
  });
  stop_watchdog();
  has_failed_ = error != nullptr;
  if (has_failed_) recover(*error);
  return due_;
}

void Runner::wind_up(TimestampTz deadline) {
  is_leaving_ = true;
  close_and_take_queue();
  while (has_something_to_lose() && GetCurrentTimestamp() < deadline) {
    start_watchdog({.in_all_ms = static_cast<int>(TimestampDifferenceMilliseconds(
                                     GetCurrentTimestamp(), deadline)) +
                                 1});
    const ErrorData* error = error_of([this] { take_turn(); });
    stop_watchdog();
    if (error == nullptr) continue;
    const int failures = failures_;
    recover(*error);
    if (failures_ > failures) break;
    pg_usleep(50'000);
  }
  if (has_something_to_lose()) {
    ereport(
        WARNING, errcode(ERRCODE_WARNING),
        errmsg("the lss watcher leaves absorbed reports unjudged, for the watch with the OID %u",
               watch_),
        errdetail("The watch goes on from where they have led, with the cause \"resync\"."));
  }
  Channels::with(watch_, [](Channel& channel) { channel.status.is_loaded = false; });
}

}  // namespace lss

#include "pg/live/report/batch.h"

#include "pg/base/wait_point.h"
#include "pg/catalog/targets.h"
#include "pg/live/flush/direct.h"
#include "pg/live/report/loader.h"
#include "pg/live/store/provision.h"
#include "pg/write/moves.h"

extern "C" {
#include "utils/rls.h"
}

namespace lss {
namespace {

using Verdict = Report::Verdict;

constexpr std::size_t kBlock = Positions::kMostOffered;
constexpr std::size_t kRowsPerStatement = 10'000;

void explain_insert(void* /*arg*/) {
  errcontext("a report has an id that is not in the table, so its row is inserted");
}

void warn_of_forgotten_time() {
  static bool warned = false;
  if (std::exchange(warned, true)) return;
  ereport(WARNING, errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
          errmsg("there is no room to remember the time of a report"),
          errdetail("A late report of that object will not be recognized."),
          errhint("Raise lss.filter_memory."));
}

}  // namespace

Batch::Batch(Relation table, const Tracking& tracking, FieldSet given, std::size_t size,
             const Intake* intake)
    : table_(table),
      tracking_(tracking),
      positions_(find_or_add_positions(table, tracking.trigger)),
      given_(given),
      intake_(intake),
      policed_(check_enable_rls(tracking.relid, InvalidOid, true) == RLS_ENABLED),
      needs_statements_(tracking.obstacle != nullptr || policed_ || is_being_written(table)),
      gate_(needs_statements_ || has_dropped_constraint(tracking.relid)
                ? Gate()
                : provide_flush(tracking, positions_).gate),
      announcer_(tracking),
      block_(static_cast<Report*>(palloc(std::min(size, kBlock) * sizeof(Report)))) {
  if (size > 1) held_back_.emplace(size);
}

MemoryContext Batch::block_memory() {
  if (block_memory_ == nullptr) {
    block_memory_ =
        AllocSetContextCreate(CurrentMemoryContext, "lss block", ALLOCSET_DEFAULT_SIZES);
  }
  return block_memory_;
}

// One that breaks a rule is written at once. A later report of its object would hide the error.
void Batch::note(const Report& report) {
  (report.time != kNoTime ? timed_ : untimed_) = true;
  if (report.fitness == Report::Fitness::kBreaksRule) {
    finish();
  } else if (in_block_ == kBlock) {
    offer_block();
  }
}

void Batch::finish() {
  offer_block();
  if (!left_.empty()) settle_all();
  announcer_.finish();
}

void Batch::settle_all() {
  const Vector<Report> sorted = take_sorted();
  if (may_skip_reports()) {
    keep_latest(sorted);
    return settle();
  }
  // An object's first report is written, so that all its rows are locked in the first round.
  Vector<std::span<const Report>> queues;
  for (auto first = sorted.begin(); first != sorted.end(); first += std::ssize(queues.back())) {
    queues.emplace_back(first,
                        std::ranges::upper_bound(first, sorted.end(), first->id, {}, &Report::id));
  }
  for (bool is_first = true; !queues.empty(); is_first = false) {
    for (std::span<const Report>& queue : queues) {
      left_.push_back(queue.front());
      queue = queue.subspan(1);
      if (is_first && !queue.empty()) left_.back().verdict = Verdict::kWrite;
    }
    std::erase_if(queues, [](std::span<const Report> queue) { return queue.empty(); });
    settle();
  }
}

// Whether the outcome of an object's reports is that of the last that is not late among them. It is
// not if only some have a time, if each has to be checked with the rest of its row, or for a watch.
bool Batch::may_skip_reports() const {
  return !(timed_ && untimed_) && !splits_group() && !tracking_.is_watched();
}

// An untimed report lacks a field, which may be part of a group.
bool Batch::splits_group() const {
  const Fields& fields = tracking_.fields;
  return fields.missing_from(given_) != 0 ||
         (untimed_ && fields.missing_from(given_ & ~fields.time_bit()) != 0);
}

// By id, and those of one object in their order.
Vector<Report> Batch::take_sorted() {
  Vector<const Report*> order;
  order.reserve(left_.size());
  for (const Report& report : left_) order.push_back(&report);
  std::sort(order.begin(), order.end(), [](const Report* a, const Report* b) {
    const std::strong_ordering by_id = a->id <=> b->id;
    return std::is_eq(by_id) ? a < b : std::is_lt(by_id);
  });
  Vector<Report> sorted;
  sorted.reserve(left_.size());
  for (const Report* report : order) sorted.push_back(*report);
  left_.clear();
  return sorted;
}

void Batch::keep_latest(std::span<const Report> sorted) {
  for (const Report& report : sorted) {
    if (left_.empty() || left_.back().id != report.id) {
      left_.push_back(report);
    } else if (report.time >= left_.back().time) {
      left_.back() = report;
    } else {
      ++positions_.late;
    }
  }
}

// Absorbs or writes those that are left, of which each object has one.
void Batch::settle() {
  if (held_back_) offer_again();
  load_and_offer(table_, tracking_, positions_, gate_, announcer_, intake_, left_);
  LSS_ASSERT(std::ranges::count(left_, Verdict::kUnknown, &Report::verdict) == 0);
  positions_.absorbed += std::ranges::count(left_, Verdict::kAbsorbed, &Report::verdict);
  positions_.late += std::ranges::count(left_, Verdict::kLate, &Report::verdict);
  std::erase_if(left_, [](const Report& report) { return report.verdict != Verdict::kWrite; });
  for (std::size_t from = 0; from < left_.size(); from += kRowsPerStatement) {
    write(std::span(left_).subspan(from, std::min(kRowsPerStatement, left_.size() - from)));
  }
  left_.clear();
}

void Batch::offer(std::span<Report* const> reports, HeldBack* held_back) {
  announcer_.prepare();
  const bool is_offered =
      announcer_.around(reports, [&] { positions_.offer(reports, gate_, held_back); });
  schedule_flush(tracking_, positions_);
  if (is_offered) return;
  for (Report* report : reports) {
    report->verdict = Verdict::kWrite;
    if (held_back != nullptr) held_back->add(report->id);
  }
}

void Batch::offer_block() {
  CHECK_FOR_INTERRUPTS();
  if (const Attachment* attachment = attachment_at(table_, tracking_.iv)) {
    Moves(*attachment, WritePath::kBelowExecutor).announce(std::span(block_, in_block_));
  }
  std::array<Report*, kBlock> offered;  // NOLINT: filled as far as it is read
  std::size_t count = 0;
  const bool absorbs = gate_.is_open();
  for (Report& report : std::span(block_, in_block_)) {
    if (absorbs && report.fitness == Report::Fitness::kAbsorbable) {
      offered[count++] = &report;
      continue;
    }
    const bool completes =
        absorbs && intake_ != nullptr && report.fitness == Report::Fitness::kPartial;
    report.verdict = completes ? Verdict::kUnknown : Verdict::kWrite;
    if (held_back_) held_back_->add(report.id);
  }
  wait_point("report-before-absorb");
  offer(std::span(offered).first(count), held_back_ ? &*held_back_ : nullptr);

  std::int64_t absorbed = 0;
  for (const Report& report : std::span(block_, std::exchange(in_block_, 0))) {
    if (report.verdict == Verdict::kAbsorbed) {
      ++absorbed;
    } else if (report.verdict == Verdict::kLate) {
      ++positions_.late;
    } else {
      left_.push_back(report);
      if (block_memory_ != nullptr) bytes_left_ += left_.back().move_to(CurrentMemoryContext);
    }
  }
  positions_.absorbed += absorbed;
  if (block_memory_ != nullptr) MemoryContextReset(block_memory_);
}

// For those that were held back, now that each object has one report.
void Batch::offer_again() {
  Vector<Report*> open;
  for (Report& report : left_) {
    if (report.verdict == Verdict::kUnknown && report.fitness == Report::Fitness::kAbsorbable)
      open.push_back(&report);
  }
  for (std::size_t from = 0; from < open.size(); from += kBlock) {
    CHECK_FOR_INTERRUPTS();
    offer(std::span(open).subspan(from, std::min(kBlock, open.size() - from)), nullptr);
  }
}

void Batch::write(std::span<Report> reports) {
  LSS_ASSERT(std::ranges::adjacent_find(reports, std::greater_equal(), &Report::id) ==
             reports.end());
  wait_point("report-before-write");
  DirectWriter* direct =
      needs_statements_ || splits_group()
          ? nullptr
          : DirectWriter::begin(table_, tracking_, positions_, given_, IfLocked::kWait);
  Vector<Report> rest;
  if (direct != nullptr) {
    rest = write_directly(*direct, reports);
    if (rest.empty()) return;
    reports = rest;
  }
  Vector<Report> unwritten(reports.begin(), reports.end());
  if (direct == nullptr && !timed_) unwritten = run(Statement::kUpdate, unwritten);
  update_or_insert(unwritten);
  // A trigger may have changed the table's definition.
  if (gate_.is_open() && !tracking_.is_watched() && tracking_of(tracking_.relid) == &tracking_) {
    reopen(table_, tracking_, positions_, reports);
  }
}

// Returns the reports whose rows it has not found.
Vector<Report> Batch::write_directly(DirectWriter& writer, std::span<Report> reports) {
  Vector<Report> missed;
  Vector<std::optional<ItemPointerData>> versions;
  Vector<std::optional<StoredTime>> times(tracking_.fields.time ? reports.size() : 1);
  versions.reserve(reports.size());
  for (const Report& report : reports) {
    versions.push_back(writer.lock(report.id));
    if (tracking_.fields.time && versions.back()) times[versions.size() - 1] = writer.stored_time();
  }
  for (std::size_t i = 0; i < reports.size(); ++i) {
    const std::optional<ItemPointerData> version = versions[i];
    if (version && !claim(reports[i], times[tracking_.fields.time ? i : 0])) continue;
    if (version && writer.write(*version, reports[i])) {
      ++positions_.written;
    } else {
      missed.push_back(reports[i]);
    }
  }
  writer.end();
  schedule_flush(tracking_, positions_);  // to look up the new stamps' outcomes in time
  return missed;
}

void Batch::update_or_insert(Vector<Report>& reports) {
  Vector<Report> unknown = lock_and_update(reports);

  ErrorContextCallback context{error_context_stack, explain_insert, nullptr};
  error_context_stack = &context;
  Vector<Report> taken = run(Statement::kInsert, unknown);
  error_context_stack = context.previous;
  if (!tracking_.fields.time) claim(unknown, {});

  // The insert met a row for these. Either another transaction has inserted it meanwhile, or row
  // security hides it from us.
  if (!lock_and_update(taken).empty() && policed_) {
    ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
            errmsg("row security keeps you from moving a row of \"%s\"",
                   RelationGetRelationName(table_)),
            errhint("Report only objects whose rows you may update."));
  }
}

// Returns the reports that have no row. An UPDATE alone cannot tell: a trigger may skip a row.
Vector<Report> Batch::lock_and_update(Vector<Report>& reports) {
  Vector<NullableDatum> times;
  Vector<Report> unknown = tracking_.fields.time && timed_
                               ? lock_and_read_times(tracking_, reports, times)
                               : run(Statement::kLock, reports);
  claim(reports, times);
  run(Statement::kUpdate, reports);
  return unknown;
}

Vector<Report> Batch::run(Statement statement, Vector<Report>& reports) {
  Vector<Report> missed = run_statement(statement, tracking_, reports);
  if (statement != Statement::kLock) positions_.written += reports.size();
  return missed;
}

// Compares the time of a report whose row is locked with the object's, and records it. False if it
// is late.
bool Batch::claim(Report& report, const std::optional<StoredTime>& stored) {
  if (report.time == kNoTime) return true;
  const XactStamp by = XactStamp::this_command();
  Shard& shard = positions_.shard_of(report.id);
  shard.lock(LW_EXCLUSIVE);
  Entry* entry = shard.find_or_add(report.id);
  const bool late = entry != nullptr ? !entry->claim(report.time, by, stored)
                                     : stored && report.time < stored->time;
  shard.unlock();
  if (entry == nullptr && !stored) warn_of_forgotten_time();
  if (!late) return true;
  report.verdict = Verdict::kLate;
  ++positions_.late;
  return false;
}

// Drops the late ones. `stored_times` is empty if the table has no time column.
void Batch::claim(Vector<Report>& reports, std::span<const NullableDatum> stored_times) {
  for (std::size_t i = 0; i < reports.size(); ++i) {
    claim(reports[i], stored_times.empty() ? std::nullopt : tracking_.stored_time(stored_times[i]));
  }
  std::erase_if(reports, [](const Report& it) { return it.verdict == Verdict::kLate; });
}

}  // namespace lss

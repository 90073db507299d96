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

Batch::Batch(Relation table, const Tracking& tracking, FieldSet given, std::size_t size)
    : table_(table),
      tracking_(tracking),
      positions_(find_or_add_positions(table, tracking.trigger)),
      given_(given),
      policed_(check_enable_rls(tracking.relid, InvalidOid, true) == RLS_ENABLED),
      needs_statements_(tracking.obstacle != nullptr || policed_ || is_being_written(table)),
      gate_(needs_statements_ ? Gate() : provide_flush(tracking, positions_).gate),
      block_(static_cast<Report*>(palloc(std::min(size, kBlock) * sizeof(Report)))) {
  if (size > 1) held_back_.emplace(size);
}

void Batch::add_copy(const Report& report) {
  if (block_memory_ == nullptr) {
    block_memory_ =
        AllocSetContextCreate(CurrentMemoryContext, "lss block", ALLOCSET_DEFAULT_SIZES);
  }
  Report& copy = *new (&block_[in_block_++]) Report(report);
  bytes_in_block_ += copy.move_to(block_memory_);
  note(copy);
}

// One that breaks a rule is written at once. A later report of its object would hide the error.
void Batch::note(const Report& report) {
  timed_ |= report.time != kNoTime;
  if (report.fitness == Report::Fitness::kBreaksRule) {
    finish();
  } else if (in_block_ == kBlock) {
    offer_block();
  }
}

void Batch::finish() {
  offer_block();
  if (left_.empty()) return;
  keep_latest();
  if (held_back_) offer_again();
  load_and_offer(table_, tracking_, positions_, gate_, left_);
  LSS_ASSERT(std::ranges::count(left_, Verdict::kUnknown, &Report::verdict) == 0);
  positions_.absorbed += std::ranges::count(left_, Verdict::kAbsorbed, &Report::verdict);
  positions_.late += std::ranges::count(left_, Verdict::kLate, &Report::verdict);
  for (Report& report : left_) {
    if (report.verdict == Verdict::kLate) fall_back(report);
  }
  std::erase_if(left_, [](const Report& report) { return report.verdict != Verdict::kWrite; });
  for (std::size_t from = 0; from < left_.size(); from += kRowsPerStatement) {
    write(std::span(left_).subspan(from, std::min(kRowsPerStatement, left_.size() - from)));
  }
  left_.clear();
  untimed_.clear();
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
    report.verdict = Verdict::kWrite;
    if (held_back_) held_back_->add(report.id);
  }
  wait_point("report-before-absorb");
  positions_.offer(std::span(offered).first(count), gate_, held_back_ ? &*held_back_ : nullptr);
  schedule_flush(tracking_, positions_);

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
  bytes_in_block_ = 0;
}

// For those that were held back, now that each object has one report.
void Batch::offer_again() {
  Vector<Report*> open;
  for (Report& report : left_) {
    if (report.verdict == Verdict::kUnknown) open.push_back(&report);
  }
  for (std::size_t from = 0; from < open.size(); from += kBlock) {
    CHECK_FOR_INTERRUPTS();
    positions_.offer(std::span(open).subspan(from, std::min(kBlock, open.size() - from)), gate_,
                     nullptr);
    schedule_flush(tracking_, positions_);
  }
}

// Leaves one report for each object, in the order of ids: the last that is not late among them,
// with the latest of their times.
void Batch::keep_latest() {
  Vector<const Report*> sorted;
  sorted.reserve(left_.size());
  for (const Report& report : left_) sorted.push_back(&report);
  std::sort(sorted.begin(), sorted.end(), [](const Report* a, const Report* b) {
    const std::strong_ordering order = a->id <=> b->id;
    return std::is_eq(order) ? a < b : std::is_lt(order);
  });
  Vector<Report> latest;
  for (const Report* report : sorted) {
    if (timed_ && report->time == kNoTime) untimed_.push_back(*report);
    if (latest.empty() || latest.back().id != report->id) {
      latest.push_back(*report);
    } else if (report->time == kNoTime || report->time >= latest.back().time) {
      const TimestampTz time = std::max(report->time, latest.back().time);
      latest.back() = *report;
      latest.back().time = time;
      // Its record lacks that time.
      if (tracking_.fields.time && time != report->time) latest.back().verdict = Verdict::kWrite;
    } else {
      ++positions_.late;
    }
  }
  left_.swap(latest);
}

// `keep_latest` may have preferred a timed report to an earlier one with no time. If the timed one
// turns out to be late, the other has to count after all. This puts it in its place; false if there
// is none.
bool Batch::fall_back(Report& report) const {
  const auto after = std::upper_bound(untimed_.begin(), untimed_.end(), report,
                                      [](const Report& a, const Report& b) { return a.id < b.id; });
  if (after == untimed_.begin() || std::prev(after)->id != report.id) return false;
  report = *std::prev(after);
  report.verdict = Verdict::kWrite;
  return true;
}

void Batch::write(std::span<Report> reports) {
  LSS_ASSERT(std::ranges::adjacent_find(reports, std::greater_equal(), &Report::id) ==
             reports.end());
  wait_point("report-before-write");
  // An untimed report lacks a field, which may be part of a group.
  const Fields& fields = tracking_.fields;
  const bool splits_group =
      fields.missing_from(given_ & ~fields.time_bit()) != 0 && (!untimed_.empty() || !timed_);
  DirectWriter* direct =
      needs_statements_ || splits_group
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
  if (gate_.is_open() && tracking_of(tracking_.relid) == &tracking_) {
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
  if (!late || fall_back(report)) return true;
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

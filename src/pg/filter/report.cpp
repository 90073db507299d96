// lss.report. A report is offered to its entry; failing that, to the entry as the row would open
// it; failing that, it is written.
#include "pg/boundary.h"

#include <bitset>

#include "pg/catalog/access.h"
#include "pg/filter/background.h"
#include "pg/filter/flush.h"
#include "pg/filter/intake.h"
#include "pg/filter/loader.h"
#include "pg/filter/rights.h"
#include "pg/filter/statements.h"
#include "pg/filter/vigil.h"
#include "pg/maintenance/observer.h"
#include "pg/maintenance/targets.h"

extern "C" {
#include "access/table.h"
#include "catalog/pg_type_d.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

using Verdict = Report::Verdict;

constexpr std::size_t kBlock = Positions::kMostOffered;
constexpr std::size_t kRowsPerStatement = 10'000;

void explain_insert(void* /*arg*/) {
  errcontext("lss.report was given an id that is not in the table, and tried to insert it");
}

void warn_of_forgotten_time() {
  static bool warned = false;
  if (std::exchange(warned, true)) return;
  ereport(WARNING, errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
          errmsg("there is no room to remember the time of a report"),
          errdetail("A late report of that object will not be recognized."),
          errhint("Raise lss.filter_memory."));
}

class Batch {
 public:
  Batch(Relation table, const Tracking& tracking, std::size_t size)
      : table_(table),
        tracking_(tracking),
        positions_(find_or_add_positions(tracking.relid, tracking.trigger)),
        policed_(check_enable_rls(tracking.relid, InvalidOid, true) == RLS_ENABLED),
        absorbs_(schedule_flush(tracking, positions_) && tracking.obstacle == nullptr &&
                 !policed_ && !is_being_written(table)) {
    block_.reserve(std::min(size, kBlock));
    if (absorbs_) start_vigil();
  }

  void add(const Report& report) {
    timed_ |= report.time != kNoTime;
    if (Observer::is_watched(report.id.hash())) observe(report);
    block_.push_back(report);
    if (block_.size() == kBlock) offer_block();
  }

  void finish() {
    offer_block();
    if (left_.empty()) return;
    keep_latest();
    load_and_offer(table_, tracking_, positions_, left_);
    count(left_);
    for (Report& report : left_) {
      if (report.verdict == Verdict::kLate) fall_back(report);
    }
    std::erase_if(left_, [](const Report& report) { return report.verdict != Verdict::kWrite; });
    for (std::size_t from = 0; from < left_.size(); from += kRowsPerStatement) {
      const std::span<Report> part =
          std::span(left_).subspan(from, std::min(kRowsPerStatement, left_.size() - from));
      write({part.begin(), part.end()});
      // A trigger may have changed the table's definition.
      if (absorbs_ && tracking_of(tracking_.relid) == &tracking_) {
        reopen(table_, tracking_, positions_, part);
      }
    }
  }

 private:
  // Maintenance sizes the cells by how objects move, which it cannot see in the table.
  void observe(const Report& report) {
    if (const Attachment* attachment = attachment_at(table_, tracking_.iv)) {
      Observer::of(*attachment).note_report(report.id.hash(), report.geometry);
    }
  }

  void offer_block() {
    CHECK_FOR_INTERRUPTS();
    std::array<Report*, kBlock> offered;  // NOLINT: filled as far as it is read
    std::size_t count = 0;
    for (Report& report : block_) {
      if (!absorbs_ || report.box.is_nothing()) {
        report.verdict = Verdict::kWrite;
      } else {
        offered[count++] = &report;
      }
    }
    positions_.offer(std::span(offered).first(count));
    schedule_flush(tracking_, positions_);
    collect_leftovers();
    block_.clear();
  }

  // A report that was absorbed after one of the same object was left over must still win over it.
  // It is listed too, and so is now and then another, which `keep_latest` drops again.
  void collect_leftovers() {
    count(block_);
    for (const Report& report : block_) {
      auto seen = has_leftover_[report.id.hash() % has_leftover_.size()];
      if (report.verdict == Verdict::kWrite || report.verdict == Verdict::kUnknown) seen = true;
      if (seen && report.verdict != Verdict::kLate) left_.push_back(report);
    }
  }

  // Leaves one report for each object, in the order of ids, unless the latest has been absorbed.
  void keep_latest() {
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
      } else {
        ++positions_.late;
      }
    }
    std::erase_if(latest, [](const Report& it) { return it.verdict == Verdict::kAbsorbed; });
    left_.swap(latest);
  }

  // Replaces a report that has turned out late with the object's last one that has no time, and so
  // cannot be late. False if there is none.
  bool fall_back(Report& report) const {
    const auto after =
        std::upper_bound(untimed_.begin(), untimed_.end(), report,
                         [](const Report& a, const Report& b) { return a.id < b.id; });
    if (after == untimed_.begin() || std::prev(after)->id != report.id) return false;
    report = *std::prev(after);
    report.verdict = Verdict::kWrite;
    return true;
  }

  void count(std::span<const Report> reports) {
    const auto with = [&](Verdict verdict) {
      return std::count_if(reports.begin(), reports.end(),
                           [verdict](const Report& report) { return report.verdict == verdict; });
    };
    positions_.absorbed += with(Verdict::kAbsorbed);
    positions_.late += with(Verdict::kLate);
  }

  // Drops the late ones among reports whose rows are locked.
  void claim(Vector<Report>& reports) {
    if (!timed_ || reports.empty()) return;
    const Stamp by = Stamp::this_command();
    for (Report& report : reports) {
      if (report.time == kNoTime) continue;
      Shard& shard = positions_.shard_of(report.id);
      shard.lock(LW_EXCLUSIVE);
      Entry* entry = shard.find_or_add(report.id);
      const bool late = entry != nullptr && !entry->claim(report.time, by);
      shard.unlock();
      if (entry == nullptr) warn_of_forgotten_time();
      if (late && !fall_back(report)) report.verdict = Verdict::kLate;
    }
    positions_.late +=
        std::erase_if(reports, [](const Report& it) { return it.verdict == Verdict::kLate; });
  }

  Vector<Report> run(Statement statement, Vector<Report>& reports) {
    Vector<Report> missed = run_statement(statement, tracking_, reports);
    if (statement != Statement::kLock) positions_.written += reports.size();
    return missed;
  }

  // Returns the reports that have no row. An UPDATE alone cannot tell: a trigger may skip a row.
  Vector<Report> lock_and_update(Vector<Report>& reports) {
    Vector<Report> unknown = run(Statement::kLock, reports);
    claim(reports);
    run(Statement::kUpdate, reports);
    return unknown;
  }

  void write(Vector<Report> reports) {
    if (!timed_) reports = run(Statement::kUpdate, reports);
    Vector<Report> unknown = lock_and_update(reports);

    ErrorContextCallback context{error_context_stack, explain_insert, nullptr};
    error_context_stack = &context;
    Vector<Report> taken = run(Statement::kInsert, unknown);
    error_context_stack = context.previous;
    claim(unknown);

    // Another transaction has inserted these meanwhile, or we may not see them.
    if (!lock_and_update(taken).empty() && policed_) {
      ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
              errmsg("row security keeps you from moving a row of \"%s\"",
                     RelationGetRelationName(table_)),
              errhint("Report only objects whose rows you may update."));
    }
  }

  Relation table_;
  const Tracking& tracking_;
  Positions& positions_;
  bool policed_;  // only a statement can apply policies
  bool absorbs_;
  bool timed_ = false;
  Vector<Report> block_;
  Vector<Report> left_;
  Vector<Report> untimed_;  // leftovers with no time in a batch that has times, in the order of ids
  std::bitset<16384> has_leftover_;  // by hash
};

// The elements of an array argument; none if it is NULL.
class Elements {
 public:
  Elements(FunctionCallInfo fcinfo, int number) {
    if (PG_ARGISNULL(number)) return;
    ArrayType* array = PG_GETARG_ARRAYTYPE_P(number);
    int16 length = 0;
    bool by_value = false;
    char alignment = 0;
    get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);
    deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment, &values_, &nulls_,
                      &size_);
  }

  int size() const { return size_; }
  NullableDatum operator[](int i) const {
    return i < size_ ? NullableDatum{values_[i], nulls_[i]} : NullableDatum{0, true};
  }

 private:
  Datum* values_ = nullptr;
  bool* nulls_ = nullptr;
  int size_ = 0;
};

template <class Get>
void report(FunctionCallInfo fcinfo, int count, Get get) {
  Relation table = open_for_reports(fcinfo, "lss.report()");
  const Tracking& tracking = require_tracking(table);
  const Intake& intake = Intake::of(fcinfo, table, tracking);
  Batch batch(table, tracking, count);
  for (int i = 0; i < count; ++i) batch.add(intake.report(get(1, i), get(2, i), get(3, i)));
  batch.finish();
  table_close(table, NoLock);
}

}  // namespace

LSS_FUNCTION(lss_report) {
  report(fcinfo, 1, [&](int argument, int /*i*/) { return fcinfo->args[argument]; });
  PG_RETURN_VOID();
}

// NULL arrays are empty, as array_agg gives them for no rows.
LSS_FUNCTION(lss_report_batch) {
  const std::array arrays = {Elements(fcinfo, 1), Elements(fcinfo, 2), Elements(fcinfo, 3)};
  const int count = arrays[0].size();
  if (arrays[1].size() != count || (!PG_ARGISNULL(3) && arrays[2].size() != count)) {
    const bool geoms = arrays[1].size() != count;
    ereport(ERROR, errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
            errmsg("ids has %d elements, but %s has %d", count, geoms ? "geoms" : "at",
                   arrays[geoms ? 1 : 2].size()),
            errhint("Pass arrays of the same length."));
  }
  report(fcinfo, count, [&](int argument, int i) { return arrays[argument - 1][i]; });
  PG_RETURN_VOID();
}

}  // namespace lss

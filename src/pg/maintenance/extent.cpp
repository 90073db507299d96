#include "pg/maintenance/extent.h"

#include "core/globe/sphere.h"
#include "pg/base/sql.h"

extern "C" {
#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/partition.h"
#include "catalog/pg_inherits.h"
#include "commands/vacuum.h"
#include "nodes/value.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

// PostGIS leaves out rows more than 3.25 standard deviations from the mean. Its sample is not ours,
// so we count on it to keep those within the first number, and to drop those beyond the second.
constexpr double kKeptDeviations = 3;
constexpr double kDroppedDeviations = 4;
// The outermost rows of one sample may be missing from another.
constexpr std::size_t kRowsPerStraggler = 1000;
// As a share of the extent's width.
constexpr double kTolerance = 0.02;

// What the extent has to hold, and what it should lie within.
struct Spread {
  Box least;
  Box most;
};

// The statistics of a geography are about x and y on the unit sphere.
Box as_analyzed(const Box& box, bool geography) {
  return (geography ? geocentric_patch(box) : box).projected(2);
}

Spread spread_of(std::span<const Box> sample, bool geography) {
  Vector<Box> boxes;
  for (const Box& box : sample) boxes.push_back(as_analyzed(box, geography));
  const auto count = static_cast<double>(boxes.size());
  Box kept;
  Spread spread;
  for (int a = 0; a < 2; ++a) {
    double mean = 0;
    double variance = 0;
    for (const Box& box : boxes) mean += box.centre(a) / count;
    for (const Box& box : boxes) variance += std::pow(box.centre(a) - mean, 2) / count;
    const double deviation = std::sqrt(variance);
    kept.set(a, mean - kKeptDeviations * deviation, mean + kKeptDeviations * deviation);
    spread.most.set(a, mean - kDroppedDeviations * deviation,
                    mean + kDroppedDeviations * deviation);
  }
  for (const Box& box : boxes) {
    if (box.overlaps(spread.most)) spread.most = spread.most.joined(box);
  }
  for (int a = 0; a < 2; ++a) {
    Vector<double> centres;
    for (const Box& box : boxes) {
      if (kept.overlaps(box)) centres.push_back(box.centre(a));
    }
    if (centres.empty()) return {Box::nothing(), {}};
    std::ranges::sort(centres);
    const std::size_t stragglers = centres.size() / kRowsPerStraggler;
    spread.least.set(a, centres[stragglers], centres[centres.size() - 1 - stragglers]);
  }
  return spread;
}

// A column's row in pg_statistic.
struct Statistics {
  std::optional<Box> extent;
  TransactionId written = InvalidTransactionId;
};

// PostGIS stores its planar histogram as an array of float4: the number of dimensions, and then
// four each of sizes, lower bounds and upper bounds.
Statistics statistics_of(Oid relid, const char* column, bool with_partitions) {
  constexpr int kPlanarHistogram = 103;
  constexpr int kLower = 5;
  constexpr int kUpper = 9;
  Statistics found;
  HeapTuple row =
      SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(relid),
                      Int16GetDatum(get_attnum(relid, column)), BoolGetDatum(with_partitions));
  if (row == nullptr) return found;
  found.written = HeapTupleHeaderGetXmin(row->t_data);
  AttStatsSlot slot;
  if (get_attstatsslot(&slot, row, kPlanarHistogram, InvalidOid, ATTSTATSSLOT_NUMBERS)) {
    if (slot.nnumbers > kUpper + 1) {
      found.extent = Box::planar(slot.numbers[kLower], slot.numbers[kLower + 1],
                                 slot.numbers[kUpper], slot.numbers[kUpper + 1]);
    }
    free_attstatsslot(&slot);
  }
  ReleaseSysCache(row);
  return found;
}

// Both have been rounded to float4.
bool nearly_holds(const Box& outer, const Box& inner) {
  for (int a = 0; a < 2; ++a) {
    const double slack = kTolerance * outer.size(a) + std::abs(outer.centre(a)) * 0x1p-20;
    if (inner.lo[a] < outer.lo[a] - slack || inner.hi[a] > outer.hi[a] + slack) return false;
  }
  return true;
}

// A small partition may lie outside the extent of the whole for good, so the whole is analyzed at
// most once for each time that the partition is.
bool has_fallen_behind(const Statistics& whole, const Statistics& part, const Spread& spread) {
  return !whole.extent || (!nearly_holds(*whole.extent, spread.least) &&
                           TransactionIdPrecedes(whole.written, part.written));
}

// Sampling a foreign partition could take any time.
bool lock_for_analysis(Oid parent) {
  if (!owns_table(parent, GetUserId()) ||
      !ConditionalLockRelationOid(parent, ShareUpdateExclusiveLock)) {
    return false;
  }
  const List* family = find_all_inheritors(parent, NoLock, nullptr);
  for (int i = 0; i < list_length(family); ++i) {
    const Oid member = list_nth_oid(family, i);
    if (!ConditionalLockRelationOid(member, AccessShareLock) ||
        get_rel_relkind(member) == RELKIND_FOREIGN_TABLE) {
      return false;
    }
  }
  return true;
}

// The command would go on to analyze each partition.
void analyze_only(Oid parent, char* column) {
  VacuumParams options{};
  options.options = VACOPT_ANALYZE;
  options.log_min_duration = -1;
  analyze_rel(parent, nullptr, &options, list_make1(makeString(column)), true, nullptr);
  CommandCounterIncrement();
}

}  // namespace

void refresh_extent(const Attachment& attachment, std::span<const Box> sample) {
  if (sample.empty()) return;
  const Oid relid = attachment.relid;
  char* column = get_attname(relid, attachment.geom, false);
  const Spread spread = spread_of(sample, attachment.geography);
  const List* parents = get_rel_relispartition(relid) ? get_partition_ancestors(relid) : NIL;
  const auto is_behind = [&](int parent) {
    const Oid whole = list_nth_oid(parents, parent);
    return has_fallen_behind(statistics_of(whole, column, true),
                             statistics_of(relid, column, false), spread) &&
           lock_for_analysis(whole);
  };

  const std::optional<Box> extent = statistics_of(relid, column, false).extent;
  bool stale =
      !extent || !nearly_holds(*extent, spread.least) || !nearly_holds(spread.most, *extent);
  for (int i = 0; i < list_length(parents) && !stale; ++i) stale = is_behind(i);
  if (!stale || !ConditionalLockRelationOid(relid, ShareUpdateExclusiveLock)) return;
  // This also raises an error if we are called from within ANALYZE, which is not re-entrant.
  run_sql("ANALYZE %s (%s)", table_sql(relid), quote_identifier(column));
  CommandCounterIncrement();
  for (int i = 0; i < list_length(parents); ++i) {
    if (is_behind(i)) analyze_only(list_nth_oid(parents, i), column);
  }
}

}  // namespace lss

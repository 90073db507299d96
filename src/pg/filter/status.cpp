// The rows of the view lss.tracked.
#include "pg/boundary.h"

#include "pg/catalog/access.h"
#include "pg/filter/tracking.h"
#include "pg/results.h"
#include "pg/shared/tasks.h"

extern "C" {
#include "access/relation.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

struct Counters {
  std::int64_t absorbed = 0;
  std::int64_t written = 0;
  std::int64_t late = 0;
  std::int64_t flushed = 0;
  std::int64_t pending = 0;
  std::size_t bytes = 0;
};

Counters count(Positions* positions) {
  if (positions == nullptr) return {};
  Counters counters{positions->absorbed, positions->written, positions->late, positions->flushed};
  positions->for_each([&](Entry& entry) {
    counters.pending += static_cast<int>(entry.pending() != nullptr);
    counters.bytes += entry.bytes_elsewhere();
  });
  for (Shard& shard : positions->shards) {
    shard.lock(LW_SHARED);
    counters.bytes += shard.bytes();
    shard.unlock();
  }
  return counters;
}

NullableDatum obstacle_of(const Tracking& tracking) {
  const char* obstacle = tracking.obstacle;
  if (obstacle == nullptr && tracking.positions() != nullptr &&
      lacks_worker(TaskKind::kFlush, tracking.relid)) {
    obstacle = "no background worker is free to flush it; see max_worker_processes";
  }
  return obstacle == nullptr ? kNull : value(CStringGetTextDatum(obstacle));
}

}  // namespace

// Counters tell of rows, so they are NULL for a user who may not read all of them.
LSS_FUNCTION(lss_tracking) {
  Results results(fcinfo);
  const Oid relid = PG_GETARG_OID(0);
  Relation table = try_relation_open(relid, AccessShareLock);
  if (table == nullptr) return 0;
  if (const Tracking* tracking = tracking_of(relid)) {
    const bool readable = may_read_all_rows(relid);
    const Counters counters = count(readable ? tracking->positions() : nullptr);
    const auto counter = [&](auto n) { return readable ? value(Int64GetDatum(n)) : kNull; };
    const char* column = tracking->geom == 0 ? "" : get_attname(relid, tracking->geom, false);
    auto* lag = make<Interval>(Interval{tracking->max_lag, 0, 0});
    results.add({value(DirectFunctionCall1(namein, CStringGetDatum(column))),
                 value(DirectFunctionCall1(interval_justify_hours, IntervalPGetDatum(lag))),
                 counter(counters.absorbed), counter(counters.written), counter(counters.late),
                 counter(counters.flushed), counter(counters.pending), counter(counters.bytes),
                 obstacle_of(*tracking)});
  }
  relation_close(table, AccessShareLock);
  return 0;
}

}  // namespace lss

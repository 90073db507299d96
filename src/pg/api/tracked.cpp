// The rows of the view lss.tracked.
#include "pg/base/boundary.h"

#include "pg/base/results.h"
#include "pg/catalog/access.h"
#include "pg/live/store/companions.h"
#include "pg/live/store/provision.h"

extern "C" {
#include "access/relation.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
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
  std::int64_t refused = 0;  // of those that are pending
  std::size_t bytes = 0;
};

Counters count(Positions* positions) {
  if (positions == nullptr) return {};
  Counters counters{positions->absorbed, positions->written, positions->late, positions->flushed};
  positions->for_each([&](Entry& entry) {
    if (const Position* position = entry.pending()) {
      ++counters.pending;
      counters.refused += static_cast<int>(position->refused);
    }
    counters.bytes += entry.bytes_elsewhere();
  });
  for (Shard& shard : positions->shards) {
    shard.lock(LW_SHARED);
    counters.bytes += shard.bytes();
    shard.unlock();
  }
  return counters;
}

// Reasons that hold for all reports come first.
const char* obstacle_of(const Tracking& tracking, const Counters& counters) {
  if (tracking.obstacle != nullptr) return tracking.obstacle;
  if (check_enable_rls(tracking.relid, InvalidOid, true) == RLS_ENABLED) {
    return "row security applies to the current user";
  }
  if (const char* obstacle = obstacle_to_flush(tracking, counters.pending > 0)) return obstacle;
  if (const char* obstacle = lack_of_memory()) return obstacle;
  return counters.refused > 0 ? "the flush of some objects raises an error, so their reports are "
                                "written; see the server's log"
                              : nullptr;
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
    const Counters counters = count(tracking->positions());
    const char* obstacle = obstacle_of(*tracking, counters);
    const auto counter = [&](auto n) { return readable ? value(Int64GetDatum(n)) : kNull; };
    const char* column = tracking->geom == 0 ? "" : get_attname(relid, tracking->geom, false);
    results.add({name_value(column), interval_value(tracking->settings.max_lag),
                 counter(counters.absorbed), counter(counters.written), counter(counters.late),
                 counter(counters.flushed), counter(counters.pending), counter(counters.bytes),
                 obstacle == nullptr ? kNull : text_value(obstacle)});
  }
  relation_close(table, AccessShareLock);
  return 0;
}

LSS_FUNCTION(lss_tracking_details) {
  Results results(fcinfo);
  const Oid relid = PG_GETARG_OID(0);
  Relation table = try_relation_open(relid, AccessShareLock);
  if (table == nullptr) return 0;
  if (const Tracking* tracking = tracking_of(relid)) {
    const TrackSettings& settings = tracking->settings;
    results.add({settings.has_inbox ? text_array(items<const char>(settings.carry)) : kNull,
                 name_value(settings.time_column), interval_value(settings.max_ahead),
                 text_array(problems_of(*tracking))});
  }
  relation_close(table, AccessShareLock);
  return 0;
}

}  // namespace lss

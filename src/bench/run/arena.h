// What the stages of one trial share: the fleet, the contenders' tables and the connections.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "bench/contest/checker.h"
#include "bench/contest/writes.h"
#include "bench/db/scratch.h"
#include "bench/redis/geo_set.h"
#include "bench/report/results.h"
#include "bench/run/fleet.h"
#include "bench/run/plan.h"

namespace bench {

struct Arena {
  Arena(const RunPlan& run_plan, Scratch& schema, const std::string& workload,
        const std::string& space_name, std::size_t objects, bool with_whole_reports = false);

  // Calls `work` with the index of each contender, starting one further on each time.
  void take_turns(const std::function<void(std::size_t)>& work);

  // Plays `writes` into one contender's table through one of the `writers`, at nobody's charge.
  void play_untimed(std::size_t contender, std::span<const Write> writes, std::size_t writer = 0);

  // Does nothing unless Redis takes part.
  void play_into_redis(std::span<const Write> writes, WriteTally* tally = nullptr);

  const RunPlan& plan;
  Scratch& scratch;
  Space space;
  bool whole_reports;
  Fleet fleet;
  std::unique_ptr<Connection> db;  // for reads and chores, with the planner left alone
  std::vector<std::unique_ptr<Connection>> writers;
  WriteEncoder encoder;
  std::vector<Contender> contenders;   // GiST is always one
  std::optional<redis::GeoSet> redis;  // until the steady updates are over
  Checker checker;
  Trial trial;
  std::size_t turn = 0;
};

// The median and the 99th percentile of `latencies`, which are in seconds.
void set_percentiles(std::vector<double> latencies, Figure& figure);

}  // namespace bench

#include "bench/run/arena.h"

#include <algorithm>

namespace bench {

Arena::Arena(const RunPlan& run_plan, Scratch& schema, const std::string& workload,
             const std::string& space_name, std::size_t objects, bool with_whole_reports)
    : plan(run_plan),
      scratch(schema),
      space(Space::named(space_name)),
      whole_reports(with_whole_reports),
      fleet(workload, space, objects, plan.seed),
      db(scratch.connect()),
      encoder(*db, space, whole_reports) {
  db->run("SET plan_cache_mode = " + db->literal(plan.plan_cache_mode));
  while (writers.size() < std::max<std::size_t>(plan.clients, 2)) {
    writers.push_back(scratch.connect_writer());
  }
  trial.workload = workload;
  trial.space = space_name;
  trial.objects = objects;
  trial.points = fleet.largest_side() == 0;
  trial.checkpoints = plan.checkpoints;
}

void Arena::take_turns(const std::function<void(std::size_t)>& work) {
  ++turn;
  for (std::size_t i = 0; i < contenders.size(); ++i) {
    work((i + turn) % contenders.size());
  }
}

void Arena::play_untimed(std::size_t contender, std::span<const Write> writes, std::size_t writer) {
  WriteTally ignored;
  play(contenders[contender], writes, {&writers[writer], 1}, ignored);
}

void Arena::play_into_redis(std::span<const Write> writes, WriteTally* tally) {
  if (redis) {
    WriteTally ignored;
    redis->play(writes, tally != nullptr ? *tally : ignored);
  }
}

void set_percentiles(std::vector<double> latencies, Figure& figure) {
  std::ranges::sort(latencies);
  const auto at = [&](std::size_t percent) {
    return latencies.empty() ? NAN : 1000 * latencies[(latencies.size() * percent + 99) / 100 - 1];
  };
  figure.p50_ms = at(50);
  figure.p99_ms = at(99);
}

}  // namespace bench

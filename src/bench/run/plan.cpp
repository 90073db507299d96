#include "bench/run/plan.h"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "bench/report/results.h"

namespace bench {

bool RunPlan::wants(std::string_view measure) const {
  const bool read = measure == "range" || measure == "knn" || measure == "join" ||
                    measure == "live" || measure == "clauses";
  return std::ranges::any_of(measures, [&](const std::string& listed) {
    return listed == measure || listed == "all" || listed == (read ? "reads" : "writes");
  });
}

std::vector<std::string> profile_names() { return {"quick", "full", "tune", "scale", "spill"}; }

std::vector<std::string> measure_names() {
  return {"updates", "inserts", "deletes", "mixes", "single",  "clients", "durable", "reports",
          "range",   "knn",     "join",    "live",  "clauses", "writes",  "reads",   "all"};
}

RunPlan profile(std::string_view name) {
  RunPlan plan;
  if (name == "full") {
    plan.workloads = {"cars", "regions", "city", "walkers", "teleport"};
    return plan;
  }
  if (name == "quick") {
    plan.workloads = {"cars", "regions"};
    plan.objects = 20000;
    plan.single_writes = 2000;
    plan.queries = 200;
    return plan;
  }
  plan.workloads = {"cars"};
  plan.contenders = {"none", "gist", "lss"};
  plan.measures = {"updates", "single", "range", "knn", "live"};
  plan.timed_moves = 2;
  plan.queries = 500;
  plan.windows = {0.001, 0.01, 0.1, 1};
  plan.neighbours = {1, 10, 100};
  if (name == "scale") {
    plan.objects = 2000000;
  } else if (name == "spill") {
    plan.outgrow = 4;
    plan.checkpoints = true;
  } else if (name != "tune") {
    throw std::invalid_argument(fmt::format("unknown profile \"{}\"", name));
  }
  return plan;
}

std::vector<std::string> describe_method(const RunPlan& plan) {
  std::vector<std::string> method{
      fmt::format("Every table has fillfactor {} and gets the same prepared statements, in slices "
                  "that take turns. Each object moves {} times before the {} timed moves{}.",
                  plan.fillfactor, plan.warm_moves, plan.timed_moves,
                  plan.warm_moves < 20 ? ", too few for a steady state" : ""),
      fmt::format("Writers are charged for VACUUM every {} moves and for maintenance every {}{}. "
                  "synchronous_commit is off unless a measure says \"sync\".",
                  plan.vacuum_every, plan.maintain_every,
                  plan.checkpoints ? ", and for a checkpoint after each move" : ""),
      "Reads return ids, and run one move after the last VACUUM, with fresh statistics. Every "
      "answer is compared with GiST's; the table with no index answers only the first few queries "
      "of each measure. Break-even is the number of batched updates for each query from which LSS "
      "takes less time in all than GiST."};
  if (plan.wants("reports")) {
    method.emplace_back(
        "A whole report has an id, a position, speed, heading, battery and a time. It goes to "
        "tables of their own, as an upsert that ignores late reports or through the filter's "
        "inbox.");
  }
  if (std::ranges::any_of(plan.contenders, is_filter)) {
    method.push_back(fmt::format(
        "The position filter has weaker durability: a crash loses up to max_lag of movement. With "
        "max_lag at {0} s and each object reporting once a second, it is charged a flush every {0} "
        "moves.",
        plan.flush_every));
  }
  if (plan.redis) {
    method.emplace_back(
        "Redis takes each batch of the steady updates as one GEOADD, over a Unix socket. It saves "
        "nothing, keeps positions to a geohash cell, and is not charged for bringing them to "
        "PostgreSQL.");
  }
  return method;
}

}  // namespace bench

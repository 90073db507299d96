// What a benchmark run is to do.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace bench {

struct RunPlan {
  std::vector<std::string> workloads;  // stdw scenarios
  std::vector<std::string> spaces{"planar"};
  std::vector<std::string> contenders{"none", "gist",   "spgist",      "hilbert",      "lss-fixed",
                                      "lss",  "filter", "filter-copy", "filter-insert"};
  std::vector<std::string> measures{"all"};
  bool redis = false;  // GEOADD takes part in the steady updates
  std::size_t objects = 200000;
  double outgrow = 0;  // if set, as many objects as make a table this many times shared_buffers
  std::uint64_t seed = 1;
  int fillfactor = 80;
  std::string grid;  // the divisions of lss-fixed; empty to derive them from the objects

  // Counted in moves of every object.
  int warm_moves = 20;
  int timed_moves = 4;
  int vacuum_every = 2;
  int maintain_every = 10;
  int flush_every = 60;      // max_lag in seconds, as each object reports once a second
  bool checkpoints = false;  // each timed move ends in a checkpoint

  std::size_t batch = 1000;
  std::size_t single_writes = 20000;  // in each measure of one row a transaction
  std::size_t clients = 4;

  std::size_t queries = 1000;  // in each measure; fewer where answers are large
  std::vector<double> windows{0.001, 0.01, 0.1, 1, 10, 100};  // percent of the world
  std::vector<int> neighbours{1, 10, 100, 1000};
  std::vector<std::string> predicates{"box", "exact"};
  std::string plan_cache_mode = "auto";

  // Whether `measure` is listed, by its name or by that of a group.
  [[nodiscard]] bool wants(std::string_view measure) const;
};

std::vector<std::string> profile_names();
std::vector<std::string> measure_names();
RunPlan profile(std::string_view name);

// The method, in sentences for the report.
std::vector<std::string> describe_method(const RunPlan& plan);

}  // namespace bench

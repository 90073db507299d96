// What `lss-bench watch` is to do.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

namespace bench {

// How tables are written to and kept up.
struct Pace {
  std::size_t batch = 1000;

  // Counted in moves of every object.
  int warm_moves = 20;
  int timed_moves = 6;
  int vacuum_every = 2;
  int maintain_every = 10;
  int flush_every = 60;
};

struct WatchPlan : Pace {
  static std::vector<std::string> all_measures() {
    return {"fences", "many-fences", "latency", "pairs", "nearest"};
  }
  [[nodiscard]] bool wants(std::string_view measure) const {
    return std::ranges::find(measures, measure) != measures.end();
  }

  std::vector<std::string> measures = all_measures();
  std::size_t objects = 200000;
  std::size_t fences = 10000;
  std::size_t many_fences = 1000000;
  double distance = 50;
  int k = 3;
  std::uint64_t seed = 1;
  int answers = 3;  // in each measure against asking again
};

}  // namespace bench

// What `lss-bench courses` is to do.
#pragma once

#include "bench/watch/plan.h"

namespace bench {

struct CoursePlan {
  static std::vector<std::string> all_measures() {
    return {"updates", "queries", "knn", "join", "semijoin"};
  }
  [[nodiscard]] bool wants(std::string_view measure) const {
    return std::ranges::find(measures, measure) != measures.end();
  }

  std::vector<std::string> measures = all_measures();
  std::vector<std::size_t> objects{10000, 50000};  // in the dissertation's square
  std::vector<std::size_t> scales{1, 10};          // of the objects and the area alike
  std::uint64_t seed = 1;
  double distance = 8;

  Pace pace{.timed_moves = 4};
  std::size_t queries = 1000;  // of each kind

  int seconds = 100;       // that the simulated clock runs in an experiment
  double asking_time = 2;  // real seconds; a way of asking again stops when it has used them
};

}  // namespace bench

// The project's targets, and how a trial stands against them.
#pragma once

#include <string>
#include <vector>

#include "bench/report/results.h"

namespace bench {

struct Target {
  std::string label;
  double value = NAN;
  double bound = NAN;  // NaN if the ratio is only reported
  double goal = NAN;
  bool at_most = false;
  std::string worst;  // the measure or contender that gave the value, where there are several

  [[nodiscard]] bool reaches(double limit) const {
    return at_most ? value <= limit : value >= limit;
  }
};

// Those that the trial has the figures for.
std::vector<Target> targets_of(const Trial& trial);

// The ratio that lost the most from `small` to `large`, the same workload with more objects.
Target scaling_target(const Trial& small, const Trial& large);

// How many updates there must be for each query before LSS takes less time in all than GiST: 0 if
// it also reads faster, infinity if it does not write faster.
double break_even(const Measure& updates, const Measure& reads);

}  // namespace bench

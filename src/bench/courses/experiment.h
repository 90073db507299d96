// One of the dissertation's experiments: a watch on a simulated clock, against asking again.
#pragma once

#include "bench/courses/asker.h"
#include "bench/courses/plan.h"
#include "bench/courses/results.h"
#include "bench/courses/stage.h"

namespace bench {

// With one stage on both sides it is the join at the plan's distance. Otherwise each flight of `a`
// seeks its nearest of `b`; their clocks have to agree. The result lacks its title.
Experiment run_experiment(const std::string& name, const CoursePlan& plan, Stage& a, Stage& b,
                          std::span<const Asker::Way> ways, Scratch& scratch, Checker& checker);

}  // namespace bench

// The benchmark: one trial for each workload in each space.
#pragma once

#include <functional>

#include "bench/db/connection.h"
#include "bench/report/results.h"
#include "bench/run/plan.h"

namespace bench {

// Adds to `results`, and calls `after_trial` each time that it has.
void run_benchmark(const RunPlan& plan, const Address& address, Results& results,
                   const std::function<void()>& after_trial);

}  // namespace bench

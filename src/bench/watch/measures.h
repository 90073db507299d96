// `lss-bench watch`: watches against triggers, and against asking again.
#pragma once

#include "bench/db/connection.h"
#include "bench/watch/plan.h"
#include "bench/watch/results.h"

namespace bench {

WatchResults measure_watches(const WatchPlan& plan, const Address& address);

}  // namespace bench

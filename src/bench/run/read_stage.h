// The reads of a trial: every reader answers the same queries, in slices that take turns.
#pragma once

#include "bench/run/arena.h"

namespace bench {

void measure_reads(Arena& arena);

}  // namespace bench

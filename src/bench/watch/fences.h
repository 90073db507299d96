// Tables of fences: polygons of 16 corners, spread evenly over the world.
#pragma once

#include <string>

#include "bench/db/connection.h"

namespace bench {

// Their radii are from 40 to 120, times `scale`. The table gets a GiST index. That is built by
// insertion, which makes it a quarter faster to search than one that is built by sorting.
void create_fences(Connection& db, const std::string& table, std::size_t count, double scale,
                   double world, std::uint64_t seed);

// The scale at which `times` as many fences give as many events, to points that move by `step`.
double scale_for_same_events(double times, double step);

}  // namespace bench

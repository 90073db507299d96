#pragma once

#include "pg/planner/candidate.h"

namespace lss {

// Offers scans of each B-tree on the key that suits the query: plain, as the inner side of a nested
// loop, and if `ordered`, by distance.
void add_scan_paths(const Candidate& candidate, bool ordered);

}  // namespace lss

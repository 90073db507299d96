#pragma once

#include "pg/preflight/findings.h"

namespace lss {

// Adds what the table's statistics say of a gain, and whether its pages have room for moves.
// `is_indexed` tells that an index reads the geometry, so that no move has been heap-only.
void judge_workload(const Candidate& candidate, bool is_indexed, Vector<Finding>& findings);

}  // namespace lss

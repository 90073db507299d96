#pragma once

#include "pg/preflight/findings.h"

namespace lss {

// Adds the functions and trigger functions that the key column breaks, or shows in.
void find_row_users(const Candidate& candidate, Vector<Finding>& findings);

}  // namespace lss

// The plan node "Custom Scan (LSS Live)". The LSS scan applies an overlay by itself; any other scan
// of a live view is put under this node, which takes over its clauses.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "nodes/pathnodes.h"
}

namespace lss {

// After the hook that adds LSS scans.
void install_live_scan();

// The scan below a path of this node; any other path as it is.
const Path* unwrapped(const Path* path);
// Whether the table is read through its live view.
bool is_live(const RelOptInfo* rel);
// The planner's cost of a row's position; 0 if nothing reads it but the restrictions in `except`.
double lookup_cost(const RelOptInfo* rel, List* except);

}  // namespace lss

// Planning a read of a live view: every scan but the LSS scan goes under the node of
// scan/live_scan.h.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "nodes/pathnodes.h"
}

namespace lss {

// After the hook that adds LSS scans.
void install_live_paths();

// The scan below a path of this node; any other path as it is.
const Path* unwrapped(const Path* path);
// Whether the table is read through its live view.
bool is_live(const RelOptInfo* rel);
// The planner's cost of a row's position; 0 if nothing reads it but the restrictions in `except`.
double lookup_cost(const PlannerInfo* root, const RelOptInfo* rel, List* except);

}  // namespace lss

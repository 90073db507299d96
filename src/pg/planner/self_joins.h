// From version 18 on, the planner makes one scan of two that are joined by a unique key of the same
// table. But a table and its live view have different geometries, and must stay two scans.
#pragma once

namespace lss {

void keep_live_views_apart();

}  // namespace lss

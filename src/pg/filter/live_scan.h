// The plan node "Custom Scan (LSS Live)". The LSS scan applies an overlay by itself; any other scan
// of a live view is put under this node, which takes over its clauses.
#pragma once

namespace lss {

// After the hook that adds LSS scans.
void install_live_scan();

}  // namespace lss

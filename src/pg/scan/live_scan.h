// The plan node "Custom Scan (LSS Live)". The LSS scan applies an overlay by itself; any other scan
// of a live view is put under this node, which takes over its clauses.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "nodes/extensible.h"
}

namespace lss {

extern const CustomScanMethods kLiveScanMethods;

}  // namespace lss

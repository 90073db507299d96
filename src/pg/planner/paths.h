#pragma once

namespace lss {

void install_planner_hook();

// The setting lss.enable_scan.
extern bool enable_scan;

}  // namespace lss

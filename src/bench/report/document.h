// Whole reports on one or several runs.
#pragma once

#include <span>
#include <string>

#include "bench/report/results.h"

namespace bench {

// Items with dashes, wrapped for the terminal.
std::string text_list(const std::vector<std::string>& items);

// For the terminal, a run is printed in parts: each trial as it ends, then the summary.
std::string trial_text(const Trial& trial, bool with_plans);
std::string summary_text(std::span<const Results> runs);

std::string markdown_report(std::span<const Results> runs);
// One file that loads nothing else.
std::string html_report(std::span<const Results> runs);

}  // namespace bench

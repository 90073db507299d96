// Bar charts of ratios, as SVG that needs no script, font or style sheet.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "bench/report/results.h"

namespace bench {

// LSS's speed against GiST's in every trial: the chart for a README.
std::string headline_chart(std::span<const Results> runs);

// Every contender's speed against GiST's, a panel for each contender and a bar for each measure.
std::string contender_chart(const std::string& title, std::span<const Measure> measures);

}  // namespace bench

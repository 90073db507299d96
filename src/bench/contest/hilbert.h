// The canonical use of a Hilbert curve: one grid, and a row for each cell that an object touches.
// The rows are in a side table, kept by triggers that fire only when the set of cells changes.
#pragma once

#include <string>

#include "bench/contest/contender.h"

namespace bench::hilbert {

std::string build_sql(const std::string& table, const TableLayout& layout);

// A condition that holds for every row whose box may meet the box of the expression `area`.
std::string candidates_sql(const std::string& table, const TableLayout& layout,
                           const std::string& area);

}  // namespace bench::hilbert

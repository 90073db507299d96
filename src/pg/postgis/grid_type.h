// The SQL type lss.grid. Its stored form is its canonical text.
#pragma once

#include "pg/base/server.h"

#include "core/grid.h"

namespace lss {

Datum grid_to_datum(const Grid& grid);
Grid grid_from_datum(Datum datum);
char* grid_text(const Grid& grid);
// An argument, parsed once for as long as it stays the same. Uses `fn_extra`.
const Grid& grid_argument(FunctionCallInfo fcinfo, int number);

}  // namespace lss

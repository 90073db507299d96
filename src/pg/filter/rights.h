#pragma once

#include "pg/server.h"

namespace lss {

// Opens the tracked table that is the first argument, for a user who could run
// UPDATE tbl SET geom = ... WHERE id = ... in this transaction.
Relation open_for_reports(FunctionCallInfo fcinfo, const char* command);

}  // namespace lss

#pragma once

#include "pg/base/server.h"

namespace lss {

struct Tracking;

// Whether the current user has the privileges that the UPDATE below needs.
bool may_report(const Tracking& tracking);

// Opens the tracked table that is the first argument, for a user who could run
// UPDATE tbl SET geom = ... WHERE id = ... in this transaction.
Relation open_for_reports(FunctionCallInfo fcinfo, const char* command);

}  // namespace lss

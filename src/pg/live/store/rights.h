// Who may report: whoever could run UPDATE tbl SET <fields> = ... WHERE id = ... instead. With a
// time column among the fields, that WHERE clause reads it too.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/record.h"

namespace lss {

struct Tracking;

// Both are about the current user.
bool may_report(const Tracking& tracking, FieldSet fields);
void require_rights(const Tracking& tracking, FieldSet fields);

// Opens a tracked table for a user who may update some of its columns, in this transaction.
Relation open_for_reports(Oid relid, const char* command);
// The same for the table that is the first argument, and for a user who may move its rows.
Relation open_for_reports(FunctionCallInfo fcinfo, const char* command);

}  // namespace lss

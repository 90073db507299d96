// Opening the table that a user names, with the rights that the function needs.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"

extern "C" {
#include "datatype/timestamp.h"
#include "storage/lockdefs.h"
}

namespace lss {

enum class Right {
  kRead,  // SELECT on the table; rows may still be hidden by row security
  kOwn,
};

// Rights are checked before the lock is taken, so that nobody can block a table that is not theirs.
Relation open_table_argument(FunctionCallInfo fcinfo, int number, Right right, LOCKMODE lock);
// False for an unlogged table on a standby, which has no file.
bool has_rows_here(Oid relid);
// Whether the current user may read every row, and so anything derived from the rows.
bool may_read_all_rows(Oid relid);
// Whether the user has SELECT on the whole table.
bool may_read(Oid relid);

// Null for a NULL argument.
const char* name_argument(FunctionCallInfo fcinfo, int number);
// A month counts as 30 days.
double micros_in(const Interval& span);
void require_argument(FunctionCallInfo fcinfo, int number, const char* name);

// A table, and if it is partitioned, all partitions below it.
Vector<Oid> with_partitions(Oid relid, LOCKMODE lock);
// The tables that store a table's rows: itself, or its partitions, locked. No foreign tables,
// and on a standby no unlogged ones.
Vector<Oid> storage_of(Oid relid, LOCKMODE lock);

}  // namespace lss

// Following ALTER TABLE, so that an attached table can be changed like any other.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "nodes/parsenodes.h"
}

namespace lss {

// May add commands to the statement.
void before_alter_table(AlterTableStmt* statement);
void after_alter_table(const AlterTableStmt* statement);

// The table that a finished statement has named and locked, if it has CHECK constraints, as an
// attached table does. Otherwise an invalid OID.
Oid table_with_checks(const RangeVar* name);

}  // namespace lss

// Running and writing SQL text.
#pragma once

#include "pg/base/server.h"

namespace lss {

// Runs one statement as the current user.
void run_sql(const char* format, ...) pg_attribute_printf(1, 2);

// The first value of a query's first row, read with the caller's snapshot; NULL if there is no row.
// Its type must be passed by value.
NullableDatum query_value(const char* sql);
// The same as text, and with a snapshot that sees this transaction's last command; null for NULL.
const char* query_text(const char* sql);

// Quoted, and where there is a schema, qualified.
const char* table_sql(Oid relid);
const char* column_sql(Oid relid, AttrNumber column);

}  // namespace lss

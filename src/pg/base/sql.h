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

// Calls `visit(row)` for the rows of a query, with the active snapshot. It runs in a memory context
// that is reset after some rows. Each column must have the type given for it, or a domain over
// that.
using RowVisitor = void (*)(void* state, std::span<const NullableDatum> row);
void for_each_row(const char* sql, std::span<const Oid> types, RowVisitor visit, void* state);
template <class Visit>
void for_each_row(const char* sql, std::span<const Oid> types, Visit visit) {
  for_each_row(
      sql, types,
      [](void* it, std::span<const NullableDatum> row) { (*static_cast<Visit*>(it))(row); },
      &visit);
}

// Quoted, and where there is a schema, qualified.
const char* table_sql(Oid relid);
const char* column_sql(Oid relid, AttrNumber column);

}  // namespace lss

// Hearing of changes to the catalogs, for our caches.
//
// A server process has ten slots for callbacks on tables, for PostgreSQL and all extensions
// together, and the eleventh is a fatal error. So lss takes one, whatever the number of its caches.
#pragma once

#include "pg/base/server.h"

namespace lss {

// Both are to be called when the library is loaded. `relid` is invalid if all tables may have
// changed.
void on_table_change(void (*listener)(Oid relid));
void on_function_change(void (*listener)());

}  // namespace lss

// Freeing the entries of tables that are no longer tracked, or no longer there.
#pragma once

#include "pg/base/server.h"

namespace lss {

// For a locked table, or null if `relid` has been dropped. `trigger` is that of its present
// tracking, if it has one.
void free_stale_entries(Oid relid, Relation table, Oid trigger);
// Within a transaction, in any database.
void free_entries_of_dropped_databases();

}  // namespace lss

#pragma once

#include "pg/base/server.h"

#include "core/grid.h"
#include "core/layout.h"

namespace lss {

// For both, the caller holds an exclusive lock and has the table closed.

// Copies every row version, with all its columns, to a new file.
void rewrite_table(Oid relid);
// Writes the keys in place, so the running statement must have rewritten the table. Indexes on the
// key column have to be built afterwards.
void fill_keys(Oid relid, AttrNumber geom, AttrNumber iv, const Grid& grid, const Layout& layout);

}  // namespace lss

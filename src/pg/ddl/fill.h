#pragma once

#include "pg/server.h"

#include "core/grid.h"
#include "core/layout.h"

namespace lss {

// Gives every row its key in the column `iv`, which has just been added as the table's last. The
// caller holds an exclusive lock and has the table closed.
void fill_keys(Oid relid, AttrNumber geom, AttrNumber iv, const Grid& grid, const Layout& layout);

}  // namespace lss

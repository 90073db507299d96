#pragma once

#include "pg/base/server.h"

#include "core/grid.h"
#include "core/layout.h"

namespace lss {

struct Rewrite {
  AttrNumber geom;
  AttrNumber iv;
  const Grid& grid;
  const Layout& layout;
  bool sorts;  // by key; else the rows keep their order
};

// Copies every row version to a new file with a new key, and builds the indexes again. The caller
// holds an exclusive lock and has the table closed.
void rewrite_with_keys(Oid relid, const Rewrite& how);

}  // namespace lss

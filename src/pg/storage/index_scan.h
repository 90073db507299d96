#pragma once

#include "pg/base/server.h"

extern "C" {
#include "access/genam.h"
}

namespace lss {

// PostgreSQL's own scan of an index, with so many keys and no order.
inline IndexScanDesc begin_index_scan(Relation table, Relation index, Snapshot snapshot, int keys) {
#if PG_VERSION_NUM >= 180000
  return index_beginscan(table, index, snapshot, nullptr, keys, 0);
#else
  return index_beginscan(table, index, snapshot, keys, 0);
#endif
}

}  // namespace lss

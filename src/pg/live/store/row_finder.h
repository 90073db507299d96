#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

extern "C" {
#include "access/genam.h"
}

namespace lss {

// Finds the rows of a tracked table through its primary key.
class RowFinder {
 public:
  RowFinder(Relation table, const Tracking& tracking, Snapshot snapshot);

  // Null if the snapshot sees none. It lasts until the next call.
  TupleTableSlot* find(const RowId& id);
  void close();

 private:
  Relation index_;
  TupleTableSlot* row_;
  Oid id_type_;
  IndexScanDesc scan_;
  ScanKeyData key_{};
};

}  // namespace lss

#pragma once

#include "pg/server.h"

extern "C" {
#include "access/htup_details.h"
#include "executor/tuptable.h"
#include "storage/bufmgr.h"
}

namespace lss {

// Finds the visible versions of rows, with one heap page pinned at a time.
class HeapReader {
 public:
  HeapReader(Relation table, Snapshot snapshot) : table_(table), snapshot_(snapshot) {}

  // `find` may be called between these two.
  void lock(BlockNumber block);
  void unlock() const { LockBuffer(buffer_, BUFFER_LOCK_UNLOCK); }
  // The offset of the visible version of the row that the index knows at `offset`, or 0.
  OffsetNumber find(OffsetNumber offset);

  // Makes a version that `find` has found the current row. It stays where it is while our
  // snapshot can see it.
  void select(BlockNumber block, OffsetNumber offset);
  NullableDatum column(AttrNumber number);
  void store(TupleTableSlot* slot);

  void release();

 private:
  void pin(BlockNumber block);

  Relation table_;
  Snapshot snapshot_;
  Buffer buffer_ = InvalidBuffer;
  BlockNumber block_ = InvalidBlockNumber;
  HeapTupleData tuple_{};
};

}  // namespace lss

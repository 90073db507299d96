// Reading a table's visible rows a page at a time, without the executor.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "core/layer.h"

extern "C" {
#include "access/htup_details.h"
#include "storage/bufmgr.h"
}

namespace lss {

// Takes no predicate locks, and so never makes a serializable transaction fail.
class PageReader {
 public:
  enum class Use { kOnce, kAgainSoon };

  // With the active snapshot.
  explicit PageReader(Relation table, Use use = Use::kOnce);

  BlockNumber blocks() const { return blocks_; }
  // Calls `visit(rows, free_bytes)` with the visible rows of a block, in a memory context that is
  // reset after it.
  template <class Visitor>
  void visit_page(BlockNumber block, Visitor&& visit) {
    const std::size_t free_bytes = read(block);
    MemoryContext caller = MemoryContextSwitchTo(scratch_);
    visit(std::span(rows_), free_bytes);
    MemoryContextSwitchTo(caller);
    MemoryContextReset(scratch_);
    ReleaseBuffer(buffer_);
  }
  // The same, a row at a time.
  template <class Visitor>
  void visit(BlockNumber block, Visitor&& visit) {
    visit_page(block, [&](std::span<HeapTupleData> rows, std::size_t /*free_bytes*/) {
      for (HeapTupleData& row : rows) visit(row);
    });
  }
  template <class Visitor>
  void visit_all(Visitor&& visitor) {
    for (BlockNumber block = 0; block < blocks_; ++block) visit(block, visitor);
  }

  NullableDatum column(HeapTupleData& row, AttrNumber number) const;
  Key key(HeapTupleData& row, AttrNumber iv, Key if_null) const;

 private:
  std::size_t read(BlockNumber block);

  Relation table_;
  Snapshot snapshot_;
  BlockNumber blocks_;
  BufferAccessStrategy strategy_;
  MemoryContext scratch_;
  Buffer buffer_ = InvalidBuffer;
  Vector<HeapTupleData> rows_;
};

}  // namespace lss

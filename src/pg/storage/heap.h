#pragma once

#include "pg/base/server.h"

extern "C" {
#include "access/htup_details.h"
#include "executor/tuptable.h"
#include "storage/bufmgr.h"
}

namespace lss {

struct Place {
  BlockNumber block;
  OffsetNumber offset;
};

// Finds the visible versions of rows. It has the current heap page pinned, and until `let_go` the
// last few as well, to which the rows of neighbouring cells keep returning.
class HeapReader {
 public:
  // A table of moving objects has a dead version on nearly every page, and to remove it takes many
  // times as long as to read a row. The next writer does that anyway, so only a statement that is
  // itself going to write needs to.
  HeapReader(Relation table, Snapshot snapshot, bool prunes);

  // Scattered rows cost mostly processor cache misses, for which a group can wait together. These
  // load what a later `find` will touch: first the pages' heads, then so many bytes of each row.
  void prefetch_pages(std::span<const Place> rows) const;
  void prefetch_rows(std::span<const Place> rows, std::size_t bytes) const;
  // Where the row probably is. Fit only to steer such loads.
  std::span<const char> guess_row(const Place& row) const;
  // How many pages ahead to ask the operating system for: none unless one has lately come from the
  // disk. To ask for a page that the system has in its cache only costs time.
  int read_ahead() const { return reads_left_ > 0 ? read_ahead_ : 0; }
  void request(BlockNumber block) const { PrefetchBuffer(table_, MAIN_FORKNUM, block); }

  // `find` and `is_dead` may be called between these two.
  void lock(BlockNumber block);
  void unlock() const { LockBuffer(buffer_, BUFFER_LOCK_UNLOCK); }
  // The offset of the visible version of the row that the index knows at `offset`, or 0.
  OffsetNumber find(OffsetNumber offset);
  // Of a row that `find` has not found: whether no other transaction can find it either.
  bool is_dead(OffsetNumber offset);

  // Makes a version that `find` has found the current row. It stays where it is while our
  // snapshot can see it.
  void select(BlockNumber block, OffsetNumber offset);
  HeapTuple row() { return &tuple_; }
  NullableDatum column(AttrNumber number);
  void store(TupleTableSlot* slot);

  // Call it before any pause: a pinned page cannot be pruned.
  void let_go() {
    while (earlier_count_ > 0) ReleaseBuffer(earlier_[--earlier_count_].buffer);
  }
  // The current page too.
  void release();

 private:
  struct Pin {
    BlockNumber block;
    Buffer buffer;
  };

  void pin(BlockNumber block);
  bool return_to(BlockNumber block);
  void set_aside();
  Buffer read(BlockNumber block);
  Buffer& hint(BlockNumber block) const;

  Relation table_;
  Snapshot snapshot_;
  bool prunes_;
  unsigned first_hint_;
  int read_ahead_ = 0;
  int reads_left_ = 0;  // until reading ahead stops
  Buffer buffer_ = InvalidBuffer;
  BlockNumber block_ = InvalidBlockNumber;
  std::array<Pin, 3> earlier_{};
  std::size_t earlier_count_ = 0;
  std::size_t turn_ = 0;
  HeapTupleData tuple_{};
};

}  // namespace lss

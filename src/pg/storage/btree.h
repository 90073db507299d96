// Reads a B-tree on a bigint directly. A spatial query is many short ranges that mostly share a
// leaf; the index's own scan would descend from the root for each.
//
// It follows nbtree's rules for readers: one page locked at a time, and a move to the right after
// a concurrent split. It needs an MVCC snapshot, which keeps deleted pages from being reused.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "core/layer.h"

extern "C" {
#include "access/nbtree.h"
}

namespace lss {

class BtreeReader {
 public:
  // What is left to read of a range.
  struct Position {
    KeyRange keys;
    BlockNumber next = InvalidBlockNumber;  // the leaf to go on with, once one has been read
  };

  BtreeReader(Relation index, Snapshot snapshot) : index_(index), snapshot_(snapshot) {}

  // All of these leave a leaf locked. Call `release` before anything else that can take time,
  // lock a page or run a user's code.

  // The least key that is not below `from`.
  std::optional<Key> first_key(Key from);
  // Whether the range has at most `limit` index entries and ends within one leaf.
  bool is_short(const KeyRange& keys, int limit);
  // Calls `visit(key, tids)` for the range's entries on one leaf. False if that was the last.
  template <class Visitor>
  bool read_leaf(Position& position, Visitor&& visit);

  void release();

 private:
  // Entries above `after` start on this leaf or to its right, and those up to `upto` started on it.
  struct Leaf {
    BlockNumber block = InvalidBlockNumber;
    Key after = 0;
    Key upto = 0;
    bool leftmost = false;

    bool leads_to(Key key) const {
      return block != InvalidBlockNumber && (leftmost || key > after) && key <= upto;
    }
  };

  // Locks the leaf where entries from `key` on start, and sets `offset_`. False if there is none.
  bool seek(Key key);
  bool descend(Key key, Leaf& leaf);
  void lock(BlockNumber block);
  void note_locked_page();
  void enter_leaf(BlockNumber block);
  void move_right(Key key, Leaf& leaf);
  BlockNumber next_leaf_within(Key last) const;

  Relation index_;
  Snapshot snapshot_;
  Buffer buffer_ = InvalidBuffer;
  BlockNumber block_ = InvalidBlockNumber;
  Page page_ = nullptr;
  OffsetNumber offset_ = 0;
  std::array<Leaf, 8> recent_{};
  unsigned recent_count_ = 0;
};

inline IndexTuple entry_at(Page page, OffsetNumber offset) {
  return reinterpret_cast<IndexTuple>(PageGetItem(page, PageGetItemId(page, offset)));
}

// A NULL, which the guard refuses, would sort last.
inline Key key_of(IndexTuple entry) {
  if (IndexTupleHasNulls(entry)) return kMaxKey;
  return *reinterpret_cast<const Key*>(reinterpret_cast<char*>(entry) +
                                       MAXALIGN(sizeof(IndexTupleData)));
}

template <class Visitor>
bool BtreeReader::read_leaf(Position& position, Visitor&& visit) {
  if (position.next != InvalidBlockNumber) {
    enter_leaf(position.next);
  } else if (!seek(position.keys.lo)) {
    return false;
  }
  const OffsetNumber last = PageGetMaxOffsetNumber(page_);
  for (OffsetNumber offset = offset_; offset <= last; ++offset) {
    IndexTuple entry = entry_at(page_, offset);
    const Key key = key_of(entry);
    if (key > position.keys.hi) return false;
    // A standby cannot trust the primary's marks on dead entries.
    if (ItemIdIsDead(PageGetItemId(page_, offset)) && !snapshot_->takenDuringRecovery) continue;
    if (BTreeTupleIsPosting(entry)) {
      visit(key, std::span(BTreeTupleGetPosting(entry), BTreeTupleGetNPosting(entry)));
    } else {
      visit(key, std::span(&entry->t_tid, 1));
    }
  }
  position.next = next_leaf_within(position.keys.hi);
  return position.next != InvalidBlockNumber;
}

// Up to `count` keys, ascending, spread evenly over the index's entries.
Vector<Key> sample_keys(Relation index, int count);

}  // namespace lss

// Reads a B-tree on a bigint directly. A spatial query is many short ranges that mostly share a
// leaf; the index's own scan would descend from the root for each.
//
// It follows nbtree's rules for readers: one page locked at a time, and a move to the right after
// a concurrent split. It needs an MVCC snapshot, which keeps deleted pages from being reused.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "core/layer.h"
#include "pg/storage/index_prefix.h"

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

  // Needed if the index has more columns than the key, and again whenever the values change.
  void restrict_to(const IndexPrefix* prefix) {
    prefix_ = prefix;
    recent_ = {};
  }

  // All of these leave a leaf locked. Call `release` before anything else that can take time,
  // lock a page or run a user's code.

  // The least key that is not below `from`.
  std::optional<Key> first_key(Key from);
  // A key, not below `from`, up to which the entries from there on are about those of one leaf.
  Key end_of_leaf(Key from);
  // Whether the range has at most `limit` index entries and ends within one leaf.
  bool is_short(const KeyRange& keys, int limit);
  // Calls `visit(key, tids)` for the range's entries on one leaf. False if that was the last.
  template <class Visitor>
  bool read_leaf(Position& position, Visitor&& visit);

  // Calls `visit(tid)` for the entries of one leaf that are nearest to `key` and within `bounds`:
  // all with that key, and others from both sides until there are `count`.
  template <class Visitor>
  void read_around(Key key, const KeyRange& bounds, int count, Visitor&& visit);

  // Marks the entries with this key for which `is_dead(tids)`, so that all scans pass over them.
  template <class Judge>
  void mark_dead(Key key, Judge&& is_dead);

  void release();

 private:
  // Entries above `after` start on this leaf or to its right, and those up to `upto` started on it.
  struct Leaf {
    BlockNumber block = InvalidBlockNumber;
    Rank after{-1};
    Rank upto{-1};

    bool leads_to(Rank rank) const {
      return block != InvalidBlockNumber && rank > after && rank <= upto;
    }
  };

  Rank rank_at(OffsetNumber offset) const;
  Rank high_key() const;
  // The first entry from `low` on that is not below `key`.
  OffsetNumber lower_bound(OffsetNumber low, Key key) const;
  void note_marks();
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
  const IndexPrefix* prefix_ = nullptr;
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

inline std::span<ItemPointerData> tids_of(IndexTuple entry) {
  if (!BTreeTupleIsPosting(entry)) return {&entry->t_tid, 1};
  return {BTreeTupleGetPosting(entry), BTreeTupleGetNPosting(entry)};
}

// Of an index on the key alone. A NULL, which the guard refuses, would sort last.
inline Key key_of(IndexTuple entry) {
  if (IndexTupleHasNulls(entry)) return kMaxKey;
  return *reinterpret_cast<const Key*>(reinterpret_cast<char*>(entry) +
                                       MAXALIGN(sizeof(IndexTupleData)));
}

inline Rank BtreeReader::rank_at(OffsetNumber offset) const {
  IndexTuple entry = entry_at(page_, offset);
  return prefix_ == nullptr ? Rank::of(key_of(entry)) : prefix_->rank(entry);
}

template <class Visitor>
bool BtreeReader::read_leaf(Position& position, Visitor&& visit) {
  if (position.next != InvalidBlockNumber) {
    enter_leaf(position.next);
  } else if (!seek(position.keys.lo)) {
    return false;
  }
  const OffsetNumber last = PageGetMaxOffsetNumber(page_);
  for (; offset_ <= last; ++offset_) {
    const auto [side, key] = rank_at(offset_);
    // A leaf takes over the lower entries when its left neighbour is deleted.
    if (side < 0) continue;
    if (side > 0 || key > position.keys.hi) return false;
    // A standby cannot trust the primary's marks on dead entries.
    if (ItemIdIsDead(PageGetItemId(page_, offset_)) && !snapshot_->takenDuringRecovery) continue;
    visit(key, tids_of(entry_at(page_, offset_)));
  }
  position.next = next_leaf_within(position.keys.hi);
  return position.next != InvalidBlockNumber;
}

template <class Visitor>
void BtreeReader::read_around(Key key, const KeyRange& bounds, int count, Visitor&& visit) {
  if (!seek(key)) return;
  const int first = P_FIRSTDATAKEY(BTPageGetOpaque(page_));
  const int last = PageGetMaxOffsetNumber(page_);
  const auto distance = [&](int offset) {
    if (offset < first || offset > last) return kMaxKey;
    const Key found = key_of(entry_at(page_, offset));
    return found < bounds.lo || found > bounds.hi ? kMaxKey : std::abs(found - key);
  };
  for (int left = offset_ - 1, right = offset_;;) {
    const Key least = std::min(distance(left), distance(right));
    if (least == kMaxKey || (count <= 0 && least > 0)) return;
    const int offset = distance(right) == least ? right++ : left--;
    if (ItemIdIsDead(PageGetItemId(page_, offset))) continue;
    for (const ItemPointerData& tid : tids_of(entry_at(page_, offset))) {
      visit(tid);
      --count;
    }
  }
}

template <class Judge>
void BtreeReader::mark_dead(Key key, Judge&& is_dead) {
  Position position{{key, key}};
  for (bool more = true; more;) {
    bool marked = false;
    more = read_leaf(position, [&](Key /*key*/, std::span<ItemPointerData> tids) {
      if (!is_dead(tids)) return;
      ItemIdMarkDead(PageGetItemId(page_, offset_));
      marked = true;
    });
    if (marked) note_marks();
  }
}

// Up to `count` keys, ascending, spread evenly over the entries of an index on the key alone.
Vector<Key> sample_keys(Relation index, int count);

}  // namespace lss

#include "pg/storage/btree.h"

extern "C" {
#include "storage/predicate.h"
}

namespace lss {
namespace {

Buffer lock_root(Relation index) {
#if PG_VERSION_NUM >= 160000
  return _bt_getroot(index, nullptr, BT_READ);
#else
  return _bt_getroot(index, BT_READ);
#endif
}

void sample_page(Relation index, Buffer buffer, int count, Vector<Key>& keys) {
  Page page = BufferGetPage(buffer);
  const BTPageOpaqueData& opaque = *BTPageGetOpaque(page);
  const int first = P_FIRSTDATAKEY(&opaque);
  const int entries = P_IGNORE(&opaque) ? 0 : PageGetMaxOffsetNumber(page) - first + 1;
  // The first entry of an inner page has no key.
  const int keyless = P_ISLEAF(&opaque) ? 0 : 1;
  Vector<std::pair<BlockNumber, int>> children;
  if (P_ISLEAF(&opaque) || entries > count) {
    for (int i = 0; entries > keyless && i < count; ++i) {
      keys.push_back(key_of(
          entry_at(page, first + keyless + (2 * i + 1) * (entries - keyless) / (2 * count))));
    }
  } else {
    for (int i = 0; i < entries; ++i) {
      children.emplace_back(BTreeTupleGetDownLink(entry_at(page, first + i)),
                            count * (i + 1) / entries - count * i / entries);
    }
  }
  _bt_relbuf(index, buffer);
  for (const auto& [block, share] : children)
    sample_page(index, _bt_getbuf(index, block, BT_READ), share, keys);
}

}  // namespace

Rank BtreeReader::high_key() const {
  return P_RIGHTMOST(BTPageGetOpaque(page_)) ? Rank{1} : rank_at(P_HIKEY);
}

OffsetNumber BtreeReader::lower_bound(OffsetNumber low, Key key) const {
  const auto search = [&](const auto& is_below) {
    auto high = static_cast<OffsetNumber>(PageGetMaxOffsetNumber(page_) + 1);
    while (low < high) {
      const auto middle = static_cast<OffsetNumber>((low + high) / 2);
      if (is_below(entry_at(page_, middle))) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  };
  if (prefix_ == nullptr) return search([key](IndexTuple it) { return key_of(it) < key; });
  return search([&](IndexTuple it) { return prefix_->rank(it) < Rank::of(key); });
}

// A mark is a hint, like those in the heap: it needs only a share lock, and may be lost.
void BtreeReader::note_marks() {
  BTPageGetOpaque(page_)->btpo_flags |= BTP_HAS_GARBAGE;
  MarkBufferDirtyHint(buffer_, true);
}

void BtreeReader::release() {
  if (BufferIsValid(buffer_)) _bt_relbuf(index_, buffer_);
  buffer_ = InvalidBuffer;
  block_ = InvalidBlockNumber;
}

void BtreeReader::lock(BlockNumber block) {
  if (block == block_) return;
  release();
  CHECK_FOR_INTERRUPTS();
  buffer_ = _bt_getbuf(index_, block, BT_READ);
  note_locked_page();
}

void BtreeReader::note_locked_page() {
  block_ = BufferGetBlockNumber(buffer_);
  page_ = BufferGetPage(buffer_);
#if PG_VERSION_NUM < 170000
  TestForOldSnapshot(snapshot_, index_, page_);
#endif
}

// A deleted leaf has no entries, and still leads on to the right.
void BtreeReader::enter_leaf(BlockNumber block) {
  lock(block);
  while (P_IGNORE(BTPageGetOpaque(page_))) {
    if (P_RIGHTMOST(BTPageGetOpaque(page_)))
      elog(ERROR, "fell off the end of index \"%s\"", RelationGetRelationName(index_));
    lock(BTPageGetOpaque(page_)->btpo_next);
  }
  PredicateLockPage(index_, block_, snapshot_);
  offset_ = P_FIRSTDATAKEY(BTPageGetOpaque(page_));
}

void BtreeReader::move_right(Key key, Leaf& leaf) {
  for (;;) {
    const BTPageOpaqueData& opaque = *BTPageGetOpaque(page_);
    if (!P_IGNORE(&opaque)) {
      leaf.upto = high_key();
      if (Rank::of(key) <= leaf.upto) return;
      leaf.after = leaf.upto;
    }
    if (P_RIGHTMOST(&opaque))
      elog(ERROR, "fell off the end of index \"%s\"", RelationGetRelationName(index_));
    lock(opaque.btpo_next);
  }
}

bool BtreeReader::descend(Key key, Leaf& leaf) {
  release();
  buffer_ = lock_root(index_);
  if (!BufferIsValid(buffer_)) {
    // Nothing has ever been inserted. A serializable reader must conflict with the first insert.
    PredicateLockRelation(index_, snapshot_);
    buffer_ = lock_root(index_);
    if (!BufferIsValid(buffer_)) return false;
  }
  note_locked_page();
  leaf = {};
  for (move_right(key, leaf); !P_ISLEAF(BTPageGetOpaque(page_)); move_right(key, leaf)) {
    const OffsetNumber keyless = P_FIRSTDATAKEY(BTPageGetOpaque(page_));
    const OffsetNumber child = lower_bound(keyless + 1, key) - 1;
    if (child != keyless) leaf = {.after = rank_at(child)};
    lock(BTreeTupleGetDownLink(entry_at(page_, child)));
  }
  return true;
}

bool BtreeReader::seek(Key key) {
  auto* leaf = std::find_if(recent_.begin(), recent_.end(),
                            [key](const Leaf& it) { return it.leads_to(Rank::of(key)); });
  if (leaf != recent_.end()) {
    lock(leaf->block);
    move_right(key, *leaf);
  } else {
    leaf = &recent_[recent_count_++ % recent_.size()];
    if (!descend(key, *leaf)) return false;
  }
  leaf->block = block_;
  enter_leaf(block_);
  offset_ = lower_bound(offset_, key);
  return true;
}

BlockNumber BtreeReader::next_leaf_within(Key last) const {
  return high_key() > Rank::of(last) ? InvalidBlockNumber : BTPageGetOpaque(page_)->btpo_next;
}

std::optional<Key> BtreeReader::first_key(Key from) {
  if (!seek(from)) return std::nullopt;
  while (offset_ > PageGetMaxOffsetNumber(page_)) {
    const BlockNumber next = next_leaf_within(kMaxKey);
    if (next == InvalidBlockNumber) return std::nullopt;
    enter_leaf(next);
    offset_ = lower_bound(offset_, from);
  }
  const Rank first = rank_at(offset_);
  return first.side == 0 ? std::optional(first.key) : std::nullopt;
}

Key BtreeReader::end_of_leaf(Key from) {
  if (!seek(from)) return kMaxKey;
  const Rank end = high_key();
  return end.side > 0 ? kMaxKey : std::max(from, end.key);
}

bool BtreeReader::is_short(const KeyRange& keys, int limit) {
  if (!seek(keys.lo)) return true;
  if (offset_ + limit <= static_cast<int>(PageGetMaxOffsetNumber(page_))) {
    return rank_at(offset_ + limit) > Rank::of(keys.hi);
  }
  return next_leaf_within(keys.hi) == InvalidBlockNumber;
}

Vector<Key> sample_keys(Relation index, int count) {
  Vector<Key> keys;
  keys.reserve(count);
  const Buffer root = lock_root(index);
  if (BufferIsValid(root)) sample_page(index, root, count, keys);
  std::sort(keys.begin(), keys.end());
  return keys;
}

}  // namespace lss

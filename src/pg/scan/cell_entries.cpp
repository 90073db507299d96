// From the clauses to index entries: area, key ranges, B-tree.
#include "pg/scan/entries.h"

#include "core/cover.h"
#include "pg/storage/layer_finder.h"

namespace lss {
namespace {

// Each key is tested by itself, so the ranges need only be good enough to skip leaves.
constexpr std::size_t kRangesPerLayer = 6;
constexpr std::size_t kMostAreas = 256;

class CellEntries final : public Entries {
 public:
  CellEntries(Source& source, KeyClaims* claims) : source_(source), claims_(claims) {}

  void fill(Vector<Entry>& batch, std::size_t limit) override {
    const std::size_t before = batch.size();
    while (batch.size() < limit && (reading_ || next_part())) {
      reading_ = source_.btree.read_leaf(position_,
                                         [&](Key key, auto tids) { collect(key, tids, batch); });
    }
    source_.btree.release();
    source_.counts.entries += batch.size() - before;
  }

 private:
  void collect(Key key, std::span<ItemPointerData> tids, Vector<Entry>& batch) {
    Sure sure = position_.keys.inside ? Sure::kYes : Sure::kNo;
    if (layer_ && sure == Sure::kNo) {
      const Box cell = layer_->cell(key);
      const Match match = source_.srid ? source_.quals.test_points(cell) : source_.test(cell);
      if (match == Match::kNone) return;
      if (match == Match::kAll) sure = source_.srid ? Sure::kIfPoint : Sure::kYes;
    }
    for (ItemPointerData& tid : tids) {
      batch.push_back(Entry{key, ItemPointerGetBlockNumberNoCheck(&tid),
                            ItemPointerGetOffsetNumberNoCheck(&tid),
                            static_cast<std::uint16_t>(tids.size()), layer_.has_value(), sure});
    }
  }

  // Sets the position to the next keys that are this process's to read.
  bool next_part() {
    while (has_range()) {
      const std::optional<KeyRange> part = take_part(ranges_[range_]);
      if (part && part->hi < ranges_[range_].hi) {
        ranges_[range_].lo = part->hi + 1;
      } else {
        ++range_;
      }
      if (!part) continue;
      ++source_.counts.ranges;
      position_ = {*part};
      return true;
    }
    return false;
  }

  // The first keys of the range that we own, or can claim. A claim is about a leaf of the index.
  std::optional<KeyRange> take_part(KeyRange keys) {
    if (claims_ == nullptr) return keys;
    while (!owned_ || keys.lo > *owned_) {
      const std::optional<Key> last = claims_->last();
      if (last && *last >= keys.hi) return std::nullopt;
      if (last) keys.lo = std::max(keys.lo, *last + 1);
      const Key upto = source_.btree.end_of_leaf(keys.lo);
      if (claims_->claim(last, upto)) owned_ = upto;
    }
    keys.hi = std::min(keys.hi, *owned_);
    return keys;
  }

  bool has_range() {
    while (range_ == ranges_.size()) {
      const std::optional<LayerFinder::Found> found = finder_.next(source_.btree, source_.grid);
      if (!found) return false;
      layer_ = found->layer;
      ranges_.clear();
      range_ = 0;
      if (!layer_) {
        if (source_.must_read(found->key)) ranges_.push_back({found->key, found->key});
      } else if (source_.read_everything) {
        ranges_.push_back(layer_->keys());
      } else {
        // Many areas take long to cover.
        if (source_.quals.areas() > 1) source_.btree.release();
        cover(*layer_, source_.quals, kRangesPerLayer * std::min(source_.quals.areas(), kMostAreas),
              ranges_);
      }
    }
    return true;
  }

  Source& source_;
  KeyClaims* claims_;
  std::optional<Key> owned_;  // the end of our last claim
  LayerFinder finder_;
  std::optional<Layer> layer_;
  Vector<KeyRange> ranges_;
  std::size_t range_ = 0;
  BtreeReader::Position position_;
  bool reading_ = false;
};

}  // namespace

Entries& entries_in_cells(Source& source, KeyClaims* claims) {
  return *make<CellEntries>(source, claims);
}

}  // namespace lss

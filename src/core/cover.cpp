#include "core/cover.h"

#include <bit>

namespace lss {
namespace {

// Blocks that may be examined at once for each range of the budget.
constexpr std::size_t kBlocksPerRange = 4;

struct Piece {
  Block block;
  bool inside;
};

bool meets(const CellWindow& window, const Block& block, int dims) {
  for (int a = 0; a < dims; ++a) {
    if (block.corner[a] > window.hi[a] || block.corner[a] + (1U << block.level) <= window.lo[a]) {
      return false;
    }
  }
  return true;
}

// Joins ranges across the narrowest gaps until `budget` are left from `first` on.
void close_gaps(Vector<KeyRange>& ranges, std::size_t first, std::size_t budget) {
  if (ranges.size() - first <= budget) return;
  std::size_t excess = ranges.size() - first - budget;
  Vector<Key> gaps;
  gaps.reserve(ranges.size() - first);
  for (std::size_t i = first + 1; i < ranges.size(); ++i) {
    gaps.push_back(ranges[i].lo - ranges[i - 1].hi);
  }
  const auto widest = gaps.begin() + static_cast<std::ptrdiff_t>(excess) - 1;
  std::nth_element(gaps.begin(), widest, gaps.end());
  excess -= std::count_if(gaps.begin(), widest, [&](Key gap) { return gap < *widest; });

  std::size_t kept = first;
  for (std::size_t i = first + 1; i < ranges.size(); ++i) {
    const Key gap = ranges[i].lo - ranges[kept].hi;
    if (gap < *widest || (gap == *widest && excess > 0)) {
      if (gap == *widest) --excess;
      ranges[kept] = {ranges[kept].lo, ranges[i].hi, false};
    } else {
      ranges[++kept] = ranges[i];
    }
  }
  ranges.resize(kept + 1);
}

// Splits partly covered blocks, a level at a time, for as long as the budget allows.
Vector<Piece> refine(const Layer& layer, const Region& region, const CellWindow& window,
                     std::size_t limit) {
  Vector<Piece> pieces;
  Vector<Piece> finer;
  const auto keep = [&](const Block& block, Vector<Piece>& into) {
    if (!meets(window, block, layer.dims())) return;
    const Match match = region.test(layer.bounds(block));
    if (match != Match::kNone) into.push_back({block, match == Match::kAll});
  };
  const BlockList start = blocks_around(layer.curve, window);
  pieces.reserve(start.count);
  for (int i = 0; i < start.count; ++i) keep(start.blocks[i], pieces);

  for (int level = start.blocks[0].level; level > 0 && pieces.size() < limit; --level) {
    poll();
    finer.clear();
    finer.reserve(pieces.size() << layer.dims());
    for (const Piece& piece : pieces) {
      if (piece.inside) {
        finer.push_back(piece);
        continue;
      }
      for (int n = 0; n < layer.curve.child_count(piece.block); ++n) {
        keep(layer.curve.child(piece.block, n), finer);
      }
    }
    pieces.swap(finer);
  }
  return pieces;
}

}  // namespace

BlockList blocks_around(const Curve& curve, const CellWindow& window) {
  std::uint32_t widest = 0;
  for (int a = 0; a < curve.dims(); ++a) widest = std::max(widest, window.hi[a] - window.lo[a]);
  const int level = widest <= 1 ? 0 : static_cast<int>(std::bit_width(widest - 1));

  BlockList list;
  for (unsigned corner = 0; corner < 1U << curve.dims(); ++corner) {
    Coords cell = window.lo;
    bool repeats = false;
    for (int a = 0; a < curve.dims(); ++a) {
      if ((corner >> a & 1U) == 0) continue;
      repeats = repeats || window.lo[a] >> level == window.hi[a] >> level;
      cell[a] = window.hi[a];
    }
    if (repeats) continue;
    const Block block = curve.block_of(cell, level);
    int at = list.count++;
    for (; at > 0 && list.blocks[at - 1].first > block.first; --at) {
      list.blocks[at] = list.blocks[at - 1];
    }
    list.blocks[at] = block;
  }
  return list;
}

void append_range(Vector<KeyRange>& ranges, const KeyRange& range) {
  if (!ranges.empty() && ranges.back().hi + 1 == range.lo && ranges.back().inside == range.inside) {
    ranges.back().hi = range.hi;
  } else {
    ranges.push_back(range);
  }
}

void cover(const Layer& layer, const Region& region, std::size_t budget, Vector<KeyRange>& out) {
  const std::optional<CellWindow> window = layer.touching(region.reach(layer));
  if (!window) return;
  budget = std::max<std::size_t>(budget, 1);
  const std::size_t first = out.size();
  for (const Piece& piece : refine(layer, region, *window, budget * kBlocksPerRange)) {
    const KeyRange keys = layer.keys(piece.block);
    if (piece.inside || piece.block.level > 0 || layer.shifts == 1) {
      append_range(out, {keys.lo, keys.hi, piece.inside});
      continue;
    }
    for (int shift = 0; shift < layer.shifts; ++shift) {
      const Match match = region.test(layer.cell(piece.block.corner, shift));
      if (match == Match::kNone) continue;
      append_range(out, {keys.lo + shift, keys.lo + shift, match == Match::kAll});
    }
  }
  close_gaps(out, first, budget);
}

Vector<KeyRange> cover_with_unknown(std::span<const Layer> known, const Region& region,
                                    std::size_t budget) {
  Vector<KeyRange> ranges;
  Vector<KeyRange> of_layer;
  Key next = kMinKey;
  for (const Layer& layer : known) {
    if (next < layer.base) append_range(ranges, {next, layer.base - 1});
    of_layer.clear();
    cover(layer, region, budget / known.size(), of_layer);
    for (const KeyRange& range : of_layer) append_range(ranges, {range.lo, range.hi});
    if (layer.last() == kMaxKey) return ranges;
    next = layer.last() + 1;
  }
  append_range(ranges, {next, kMaxKey});
  return ranges;
}

}  // namespace lss

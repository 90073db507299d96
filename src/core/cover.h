// From an area to key ranges. The clause builders and the scan share this.
#pragma once

#include <span>

#include "core/host.h"
#include "core/layer.h"
#include "core/region.h"

namespace lss {

// The smallest equal blocks around a window, at most two along each axis, in curve order.
struct BlockList {
  std::array<Block, 1U << kMaxDims> blocks;
  int count = 0;
};
BlockList blocks_around(const Curve& curve, const CellWindow& window);

// Appends at most `budget` sorted, merged ranges that hold every cell of the layer that can match.
// The work is bounded by the budget, not by the number of cells.
void cover(const Layer& layer, const Region& region, std::size_t budget, Vector<KeyRange>& out);

// Appends a range that follows those in `ranges`, merged with the last one if it can be.
void append_range(Vector<KeyRange>& ranges, const KeyRange& range);

// Ranges that hold every key that can match, given the layers that are `known`, in key order.
// Keys of any other layer are included whole, so the ranges stay right when layers change.
Vector<KeyRange> cover_with_unknown(std::span<const Layer> known, const Region& region,
                                    std::size_t budget);

}  // namespace lss

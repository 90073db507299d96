// From an area to key ranges. The clause builders and the scan share this.
#pragma once

#include <span>

#include "core/grid.h"
#include "core/host.h"
#include "core/layer.h"
#include "core/region.h"

namespace lss {

// Appends at most `budget` sorted, merged ranges that hold every cell of the layer that can match.
// The work is bounded by the budget, not by the number of cells. A region with a `wrapped_reach`
// takes a few budgets.
void cover(const Layer& layer, const Region& region, std::size_t budget, Vector<KeyRange>& out);

// The same over all layers of a fixed grid, the top layer included.
Vector<KeyRange> cover_grid(const Grid& grid, const Region& region, std::size_t budget);

// Ranges that hold every key that can match, given the layers that are `known`, in key order.
// Keys of any other layer are included whole, so the ranges stay right when layers change.
Vector<KeyRange> cover_with_unknown(std::span<const Layer> known, const Region& region,
                                    std::size_t budget);

}  // namespace lss

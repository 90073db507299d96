#pragma once

#include "core/grid.h"
#include "pg/storage/btree.h"

namespace lss {

// Finds the layers that have entries by skipping through the index. Readers thus need no catalog,
// and cannot miss a layer, however it came to be there.
class LayerFinder {
 public:
  struct Found {
    std::optional<Layer> layer;
    Key key;  // its first key; without a layer, a key that stands for no cell
  };

  std::optional<Found> next(BtreeReader& reader, const Grid& grid) {
    const std::optional<Key> key = from_ ? reader.first_key(*from_) : std::nullopt;
    if (!key) return std::nullopt;
    Found found{grid.layer_of(*key), *key};
    const Key last = found.layer ? found.layer->last() : *key;
    from_ = last == kMaxKey ? std::nullopt : std::optional(last + 1);
    return found;
  }

 private:
  std::optional<Key> from_ = kMinKey;
};

}  // namespace lss

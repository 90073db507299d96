#pragma once

#include <span>

#include "core/host.h"
#include "core/lattice.h"

namespace lss {

// Where writers put the rows of a self-maintained table. It is advice: readers never use it, and
// any layout, however stale, gives right keys.
class Layout {
 public:
  // A node of a k-d tree over the centres of boxes. A leaf has `axis` < 0 and names the layers to
  // try there, in order: `count` entries of `choices` from `first` on. An inner node's children
  // are `first` (below `split`) and `first + 1`.
  struct Zone {
    double split = 0;
    std::uint32_t first = 0;
    std::uint16_t count = 0;
    std::int16_t axis = -1;
  };

  // No layers: everything goes to the top.
  explicit Layout(int dims = 2) : dims_(dims) {}
  // The same layers everywhere.
  Layout(int dims, std::span<const LayerId> choices);
  // Zone 0 is the root, and children follow their parent. Throws `Error` if they do not.
  Layout(int dims, std::span<const Zone> zones, std::span<const LayerId> choices);

  Vector<char> serialize() const;
  // Bytes that cannot be read give a layout without layers.
  static Layout deserialize(int dims, std::span<const char> bytes);

  int dims() const { return dims_; }
  const Vector<Zone>& zones() const { return zones_; }
  // The layers that receive rows, in key order.
  const Vector<Layer>& layers() const { return layers_; }
  const Layer* find(LayerId id) const;
  std::span<const LayerId> choices_at(const Box& box) const;

  // A cell of the first layer of the box's zone that holds it, or the top key.
  Key place(const Box& box, const Point& step = {}) const;

 private:
  bool is_valid() const;
  void index_layers();

  int dims_;
  Vector<Zone> zones_;
  Vector<LayerId> choices_;
  Vector<Layer> layers_;
};

}  // namespace lss

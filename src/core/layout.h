#pragma once

#include <span>

#include "core/host.h"
#include "core/lattice.h"

namespace lss {

// Where writers put the rows of a self-maintained table. It is advice: readers never use it, and
// any layout, however stale, gives right keys.
class Layout {
 public:
  // A layer to try for boxes whose longer side, along x or y, is at most `largest`.
  struct Choice {
    LayerId layer = 0;
    // A spare layer only catches what fits nowhere else. Rows leave it as soon as they can.
    std::uint16_t spare = 0;
    float largest = std::numeric_limits<float>::infinity();

    bool operator==(const Choice&) const = default;
  };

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
  Layout(int dims, std::span<const LayerId> layers);
  // Zone 0 is the root, and children follow their parent. Throws `Error` if they do not. The last
  // `common` choices are tried in every zone, after its own.
  Layout(int dims, std::span<const Zone> zones, std::span<const Choice> choices,
         std::size_t common);

  Vector<char> serialize() const;
  // Bytes that cannot be read give a layout without layers.
  static Layout deserialize(int dims, std::span<const char> bytes);

  int dims() const { return dims_; }
  const Vector<Zone>& zones() const { return zones_; }
  // The layers that receive rows, spare ones last.
  const Vector<Layer>& layers() const { return layers_; }
  // The layers that are not spare, in key order.
  std::span<const Layer> main_layers() const { return std::span(layers_).first(main_); }
  const Layer* find(LayerId id) const { return find_in(layers_, id); }
  const Layer* find_main(LayerId id) const { return find_in(main_layers(), id); }
  // For one of `layers`.
  bool is_main(const Layer& layer) const { return &layer < layers_.data() + main_; }

  // A cell of the first layer of the box's zone that takes it, or the top key.
  Key place(const Box& box, const Point& step = {}) const;
  // The same layer, but any of its cells that hold the box. Rows that all got their best cell at
  // one moment would all leave it at about the same later one, in a burst of index writes.
  Key place_staggered(const Box& box) const;

 private:
  static const Layer* find_in(std::span<const Layer> layers, LayerId id) {
    for (const Layer& layer : layers) {
      if (layer_id(layer.base) == id) return &layer;
    }
    return nullptr;
  }
  template <class Fit>
  Key place_by(const Box& box, Fit fit) const;
  bool is_valid() const;
  void index_layers();

  int dims_;
  Vector<Zone> zones_;
  Vector<Choice> choices_;
  std::size_t common_ = 0;
  Vector<Layer> layers_;
  std::size_t main_ = 0;
};

inline double longer_side(const Box& box) { return std::max(box.size(0), box.size(1)); }

}  // namespace lss

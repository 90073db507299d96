// The index's side of the ordered scan: the parts of the key space that are still unread, nearest
// first. It starts at the query's own cell of each layer and works outwards along the curve's
// cubes, so empty space costs one probe a cube, however large the cube is.
#pragma once

#include "core/metric.h"
#include "pg/scan/source.h"

namespace lss {

// Distances as sort keys: numbers, then NaN, then NULL.
constexpr double kNullDistance = kInfinity;

// A heap, least `lower` first.
template <class Item>
class NearestFirst {
 public:
  bool empty() const { return items_.empty(); }
  std::size_t size() const { return items_.size(); }
  const Item& top() const { return items_.front(); }
  double lower() const { return top().lower; }
  std::size_t bytes() const { return items_.size() * sizeof(Item); }
  void reserve(std::size_t count) { items_.reserve(count); }
  // The top of the heap. Do not change what orders it.
  std::span<Item> front(std::size_t most) { return {items_.data(), std::min(most, items_.size())}; }
  void push(const Item& item) {
    items_.push_back(item);
    std::push_heap(items_.begin(), items_.end(), kFarther);
  }
  Item pop() {
    std::pop_heap(items_.begin(), items_.end(), kFarther);
    const Item item = items_.back();
    items_.pop_back();
    return item;
  }

 private:
  static constexpr auto kFarther = [](const Item& a, const Item& b) { return a.lower > b.lower; };
  Vector<Item> items_;
};

// A row on its way through the ordered scan. Each stage knows its distance better.
struct Neighbour {
  enum class Stage : std::uint8_t {
    kIndexed,   // bounded by its cell
    kBoxed,     // visible, and bounded by its own box
    kMeasured,  // passed the filter; `lower` is its distance
  };

  double lower;
  BlockNumber block;
  OffsetNumber offset;
  std::uint16_t entry_size : 12;  // the rows of its index entry
  Stage stage : 2;
  bool in_cell : 1;
  bool prefetched : 1 = false;
  Key key = 0;
  varlena* position = nullptr;  // on a live view: as it was when the row was first read
};

class Frontier {
 public:
  Frontier(Source& source, const Metric& metric);

  bool empty() const { return parts_.empty(); }
  double lower() const { return parts_.lower(); }
  std::size_t bytes() const { return parts_.bytes(); }
  // From now on, read cubes whole and do not split them: order no longer matters.
  void stop_refining() { refining_ = false; }
  // Opens the nearest part, and adds the rows of at most one leaf. Leaves that leaf locked.
  void advance(NearestFirst<Neighbour>& rows);

 private:
  struct Part {
    enum class Kind : std::uint8_t {
      kCube,
      kOutside,  // all of the layer but the cube
      kRange,    // keys that are being read
    };
    double lower;
    Kind kind;
    int layer;  // -1 for keys without a cell
    Cube cube;
    BtreeReader::Position position;
  };

  void add_cube(int layer, const Cube& cube, double at_least);
  void add_home(int layer);
  void add_outside(int layer, const Cube& cube, double at_least);
  void read(Part part, NearestFirst<Neighbour>& rows);

  Source& source_;
  const Metric& metric_;
  Vector<Layer> layers_;
  NearestFirst<Part> parts_;
  bool refining_ = true;
};

}  // namespace lss

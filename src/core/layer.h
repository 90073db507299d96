#pragma once

#include <cstdint>
#include <limits>
#include <optional>

#include "core/box.h"
#include "core/curve.h"

namespace lss {

using Key = std::int64_t;
constexpr Key kMinKey = std::numeric_limits<Key>::min();
constexpr Key kMaxKey = std::numeric_limits<Key>::max();

// Keys from `lo` to `hi`, both included.
struct KeyRange {
  Key lo = 0;
  Key hi = 0;
  bool inside = false;  // every cell lies wholly inside the area that was covered

  bool operator==(const KeyRange&) const = default;
};

// A cell's side is measured in quarters of the stride; what exceeds four is its margin.
constexpr int kQuarters = 4;

// Where a layer's cells lie along one axis: `length` is cut into `divisions` strides.
struct Axis {
  double origin = 0;
  double length = 1;
  std::uint32_t divisions = 1;
  std::uint32_t cells = 1;
  std::uint32_t bias = 0;  // the coordinate of the cell that starts at `origin`
  double end = kInfinity;  // origin + length as the user gave it, if the world ends there
  bool flat = false;       // one unbounded cell
};

// The cells of a layer that touch or hold a box, as inclusive coordinates.
struct CellWindow {
  Coords lo{};
  Coords hi{};
};

// Equal cells, one every stride along each axis, numbered along a Hilbert curve. A shifted layer
// has `shifts` sub-layers, each moved back by a further 1/shifts of a stride, whose numbers
// interleave. Cells with a margin overlap their neighbours.
//
// Every answer is derived from `edge`, so placement and covering cannot disagree by a rounding.
struct Layer {
  Key base = 0;
  Curve curve;
  int shifts = 1;
  int quarters = kQuarters;
  std::array<Axis, kMaxDims> axes{};

  int dims() const { return curve.dims(); }
  Key last() const { return base + static_cast<Key>(curve.cells(curve.bits())) * shifts - 1; }
  KeyRange keys() const { return {base, last()}; }
  bool has(Key key) const { return base <= key && key <= last(); }
  double stride(int axis) const {
    return axes[axis].flat ? kInfinity : axes[axis].length / axes[axis].divisions;
  }
  double cell_size(int axis) const { return stride(axis) * quarters / kQuarters; }

  Key key(const Coords& cell, int shift) const {
    return base + static_cast<Key>(curve.encode(cell)) * shifts + shift;
  }
  KeyRange keys(const Cube& cube) const {
    const Key lo = base + static_cast<Key>(cube.first) * shifts;
    return {lo, lo + static_cast<Key>(curve.cells(cube.level)) * shifts - 1};
  }
  Coords coords(Key key) const;

  Box cell(const Coords& coords, int shift) const;
  // `key` is one of this layer's. Keys that only pad the curve to a power of two have no cell
  // and give `Box::nothing()`.
  Box cell(Key key) const;
  // The box around all cells of a window or a cube.
  Box bounds(const CellWindow& window) const;
  Box bounds(const Cube& cube) const;
  CellWindow everything() const;
  // The cell whose centre is about nearest to a point.
  Coords nearest(const Point& point) const;
  std::optional<CellWindow> touching(const Box& box) const;

  // The paper's rule: the first sub-layer whose cell holds the box. A box that reaches a cell's
  // upper border does not fit, unless the world ends there.
  std::optional<Key> first_fit(const Box& box) const;
  // The cell that holds the box for longest if it goes on moving by `step`; along axes with no
  // motion, the most central. A step that is longer than a cell says nothing about the next.
  std::optional<Key> best_fit(const Box& box, const Point& step) const;
  // One of the cells that hold the box, picked by a random number.
  std::optional<Key> any_fit(const Box& box, std::uint32_t dice) const;
  bool is_jump(const Point& step) const;

 private:
  // A slot counts cells of all sub-layers along an axis, in order of their lower edge.
  using Slot = std::int64_t;
  Slot slot(int axis, std::uint32_t coord, int shift) const {
    return (Slot{coord} - axes[axis].bias) * shifts - shift;
  }
  double edge(int axis, std::int64_t tick) const;
  double lower(int axis, Slot slot) const { return edge(axis, slot * kQuarters); }
  double upper(int axis, Slot slot) const {
    return edge(axis, slot * kQuarters + Slot{quarters} * shifts);
  }
  Slot estimate(int axis, double x) const;
  Slot last_starting_by(int axis, double x) const;
  Slot first_reaching(int axis, double x) const;
  // The coordinates, within one sub-layer, of the slots from `first` to `last`.
  std::pair<Slot, Slot> coords_of_slots(int axis, Slot first, Slot last, int shift) const;

  struct Slots {
    std::array<Slot, kMaxDims> first{};
    std::array<Slot, kMaxDims> last{};
  };
  std::optional<Slots> slots_holding(const Box& box) const;
  // One of a sub-layer's cells among the slots. `choose(axis, lo, hi)` gives each coordinate.
  template <class Choose>
  std::optional<Coords> choose_cell(const Slots& slots, int shift, Choose choose) const;
};

}  // namespace lss

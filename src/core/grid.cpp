#include "core/grid.h"

#include <bit>

#include "core/error.h"

namespace lss {
namespace {

constexpr int kMaxAxisBits = 30;
constexpr int kMaxKeyBits = 62;
// Cell borders are doubles; they must stay distinct and ordered after rounding.
constexpr double kFinestRelativeCell = 0x1p-44;

}  // namespace

void Grid::add_layer(std::uint64_t count, bool shifted) {
  if (layer_count_ == kMaxLayers) {
    throw Error(Error::Kind::kLimit, "a grid has too many layers",
                "Use at most 32 layers below the top layer; two or three usually suffice.");
  }
  if (layer_count_ > 0 && count >= divisions_[layer_count_ - 1].count) {
    throw Error(Error::Kind::kValue, "the divisions of a grid must decrease",
                "List the layers from the finest to the coarsest, as in '50s,41s,1'.");
  }
  const int bits = static_cast<int>(std::bit_width(shifted ? count : count - 1));
  const double keys = std::ldexp(shifted ? dims_ + 1 : 1, bits * dims_);
  if (bits > kMaxAxisBits || static_cast<double>(top_) + keys > std::ldexp(1, kMaxKeyBits)) {
    throw Error(Error::Kind::kLimit, "a grid has more cells than a bigint can number",
                "Use fewer divisions: up to 1,000,000,000 in two dimensions, 500,000 in three.");
  }
  for (int a = 0; a < dims_; ++a) {
    const double magnitude = std::max(std::abs(world_.lo[a]), std::abs(world_.hi[a]));
    if (world_.size(a) / static_cast<double>(count) < magnitude * kFinestRelativeCell) {
      throw Error(Error::Kind::kLimit, "a grid's cells are too small for its coordinates",
                  "Use fewer divisions or a larger world.");
    }
  }
  divisions_[layer_count_] = {static_cast<std::uint32_t>(count), shifted, top_};
  top_ = layer(layer_count_++).last() + 1;
}

Layer Grid::layer(int number) const {
  const Division& division = divisions_[number];
  // Moving a sub-layer back uncovers the world's upper edge, which takes one more cell.
  const std::uint32_t cells = division.count + (division.shifted ? 1 : 0);
  Layer layer;
  layer.base = division.base;
  layer.curve = Curve(dims_, static_cast<int>(std::bit_width(cells - 1)));
  layer.shifts = division.shifted ? dims_ + 1 : 1;
  for (int a = 0; a < dims_; ++a) {
    layer.axes[a] = {.origin = world_.lo[a],
                     .length = world_.size(a),
                     .divisions = division.count,
                     .cells = cells,
                     .end = world_.hi[a]};
  }
  return layer;
}

std::optional<Layer> Grid::layer_of(Key key) const {
  if (!fixed_) {
    std::optional<Layer> layer = lattice_layer(dims_, layer_id(key));
    if (layer && key > layer->last()) layer.reset();
    return layer;
  }
  if (key < 0 || key >= top_) return std::nullopt;
  int number = layer_count_ - 1;
  while (divisions_[number].base > key) --number;
  return layer(number);
}

bool Grid::covers(Key key, const Box& box) const {
  if (key == top_) return true;
  const std::optional<Layer> layer = layer_of(key);
  return layer && layer->cell(key).contains(box);
}

Key Grid::place(const Box& box, const Point& step) const {
  if (!world_.contains(box)) return top_;
  for (int number = 0; number < layer_count_; ++number) {
    const Layer candidate = layer(number);
    const bool steers = step != Point{} && !candidate.is_jump(step);
    const std::optional<Key> key =
        steers ? candidate.best_fit(box, step) : candidate.first_fit(box);
    if (key) return *key;
  }
  return top_;
}

}  // namespace lss

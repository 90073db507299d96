#include "core/globe/home.h"

#include <bit>

#include "core/globe/sphere.h"

namespace lss {
namespace {

// With cubes that reach farther there would be too many copies, and the layer has few cells there.
constexpr double kFarthest = 1000;

Vector<Cube> cubes_around_globe(const Layer& layer) {
  Vector<Cube> cubes;
  const std::optional<CellWindow> window = layer.touching(whole_globe());
  if (!window) return cubes;
  std::uint32_t widest = 0;
  for (int a = 0; a < layer.dims(); ++a) widest = std::max(widest, window->hi[a] - window->lo[a]);
  // At most five along an axis. On the lattice they span 512 by 256 degrees.
  const int level = std::max(0, static_cast<int>(std::bit_width(widest)) - 2);
  Coords cell = window->lo;
  for (int axis = 0; axis < layer.dims();) {
    cubes.push_back(layer.curve.cube_of(cell, level));
    for (axis = 0; axis < layer.dims(); ++axis) {
      cell[axis] = ((cell[axis] >> level) + 1) << level;
      if (cell[axis] <= window->hi[axis]) break;
      cell[axis] = window->lo[axis];
    }
  }
  std::sort(cubes.begin(), cubes.end(),
            [](const Cube& a, const Cube& b) { return a.first < b.first; });
  return cubes;
}

// The whole turns by which an interval can be moved so that it meets the bounds along an axis.
std::pair<int, int> turns_within(const Box& bounds, int axis, double lo, double hi) {
  return {static_cast<int>(std::ceil((bounds.lo[axis] - hi) / 360)),
          static_cast<int>(std::floor((bounds.hi[axis] - lo) / 360))};
}

}  // namespace

Home::Home(const Layer& layer) : cubes(cubes_around_globe(layer)) {
  for (const Cube& cube : cubes) bounds = bounds.joined(layer.bounds(cube));
  if (!Box::planar(-kFarthest, -kFarthest, kFarthest, kFarthest).contains(bounds)) cubes.clear();
  Key next = layer.base;
  for (const Cube& cube : cubes) {
    const KeyRange keys = layer.keys(cube);
    if (next < keys.lo) abroad.push_back({next, keys.lo - 1});
    if (keys.hi == layer.last()) return;
    next = keys.hi + 1;
  }
  abroad.push_back({next, layer.last()});
}

Vector<Box> Home::copies_of(const Box& box) const {
  Vector<Box> copies;
  if (cubes.empty()) return copies;
  const auto [first_x, last_x] = turns_within(bounds, 0, box.lo[0], box.hi[0]);
  for (const auto& [lo, hi] :
       {std::pair{box.lo[1], box.hi[1]}, std::pair{180 - box.hi[1], 180 - box.lo[1]}}) {
    const auto [first_y, last_y] = turns_within(bounds, 1, lo, hi);
    for (int y = first_y; y <= last_y; ++y) {
      for (int x = first_x; x <= last_x; ++x) {
        copies.push_back(
            Box::planar(box.lo[0] + 360 * x, lo + 360 * y, box.hi[0] + 360 * x, hi + 360 * y));
      }
    }
  }
  return copies;
}

}  // namespace lss

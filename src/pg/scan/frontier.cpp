#include "pg/scan/frontier.h"

#include "core/globe/home.h"
#include "pg/storage/layer_finder.h"

namespace lss {
namespace {

constexpr int kStartLevel = 2;
// A cube with no more index entries than this is read rather than split.
constexpr int kShortCube = 12;
// The same for one that is no wider than a cell. Its parts are all about as near as it is.
constexpr int kShortSmallCube = 64;

bool is_small(const Layer& layer, const Cube& cube) {
  return std::ldexp(layer.stride(0), cube.level) <= layer.cell_size(0);
}

}  // namespace

Frontier::Frontier(Source& source, const Metric& metric) : source_(source), metric_(metric) {
  parts_.reserve(32);
  LayerFinder finder;
  while (const std::optional<LayerFinder::Found> found = finder.next(source.btree, source.grid)) {
    if (found->layer) {
      const Layer& layer = layers_.emplace_back(*found->layer);
      const int number = static_cast<int>(layers_.size()) - 1;
      if (metric.wraps()) {
        add_home(number);
        continue;
      }
      const Cube start = layer.curve.cube_of(layer.nearest(metric.centre()),
                                             std::min(kStartLevel, layer.curve.bits()));
      add_cube(number, start, 0);
      add_outside(number, start, 0);
      continue;
    }
    if (source.must_read(found->key)) {
      ++source.counts.ranges;
      parts_.push({source.is_nowhere(found->key) ? metric.lower_of_empty() : 0,
                   Part::Kind::kRange,
                   -1,
                   {},
                   {{found->key, found->key}}});
    }
  }
  source.btree.release();
}

void Frontier::add_cube(int layer, const Cube& cube, double at_least) {
  const Box bounds = layers_[layer].bounds(cube);
  if (!bounds.bounded(0) || source_.test(bounds) == Match::kNone) return;
  parts_.push({std::max(at_least, metric_.lower(bounds)), Part::Kind::kCube, layer, cube, {}});
}

// For a geometry that is cast to geography, longitudes wrap around, so what lies outside a cube may
// be near after all. The search then starts from the cubes that cover the globe, and not from the
// query's own cell.
void Frontier::add_home(int layer) {
  const Home home(layers_[layer]);
  for (const Cube& cube : home.cubes) add_cube(layer, cube, 0);
  for (const KeyRange& keys : home.abroad) parts_.push({0, Part::Kind::kRange, layer, {}, {keys}});
}

// Every cell outside a cube lies beyond one of its faces.
void Frontier::add_outside(int layer, const Cube& cube, double at_least) {
  const Layer& of = layers_[layer];
  const CellWindow everything = of.everything();
  std::optional<double> nearest;
  const auto consider = [&](int axis, std::uint32_t lo, std::uint32_t hi) {
    CellWindow beyond = everything;
    beyond.lo[axis] = lo;
    beyond.hi[axis] = hi;
    const Box bounds = of.bounds(beyond);
    if (source_.test(bounds) == Match::kNone) return;
    nearest = std::min(nearest.value_or(kInfinity), metric_.lower(bounds));
  };
  for (int a = 0; a < of.dims(); ++a) {
    const std::uint32_t after = cube.corner[a] + (1U << cube.level);
    if (cube.corner[a] > 0) consider(a, 0, cube.corner[a] - 1);
    if (after <= everything.hi[a]) consider(a, after, everything.hi[a]);
  }
  if (nearest) parts_.push({std::max(at_least, *nearest), Part::Kind::kOutside, layer, cube, {}});
}

void Frontier::advance(NearestFirst<Neighbour>& rows) {
  Part part = parts_.pop();
  if (part.kind == Part::Kind::kRange) {
    read(part, rows);
    return;
  }
  const Layer& layer = layers_[part.layer];
  Cube parent = part.cube;
  if (part.kind == Part::Kind::kOutside) {
    parent = layer.curve.cube_of(part.cube.corner, part.cube.level + 1);
    add_outside(part.layer, parent, part.lower);
  } else {
    part.position = {layer.keys(part.cube)};
    if (part.cube.level == 0 || !refining_ ||
        source_.btree.is_short(part.position.keys,
                               is_small(layer, part.cube) ? kShortSmallCube : kShortCube)) {
      ++source_.counts.ranges;
      read(part, rows);
      return;
    }
  }
  for (int n = 0; n < layer.curve.child_count(parent); ++n) {
    const Cube child = layer.curve.child(parent, n);
    if (part.kind == Part::Kind::kCube || child.first != part.cube.first)
      add_cube(part.layer, child, part.lower);
  }
}

void Frontier::read(Part part, NearestFirst<Neighbour>& rows) {
  const bool more =
      source_.btree.read_leaf(part.position, [&](Key key, std::span<ItemPointerData> tids) {
        double lower = part.lower;
        if (part.layer >= 0) {
          const Box cell = layers_[part.layer].cell(key);
          if (source_.test(cell) == Match::kNone) return;
          lower = std::max(lower, metric_.lower(cell));
        }
        source_.counts.entries += tids.size();
        for (ItemPointerData& tid : tids) {
          rows.push(Neighbour{.lower = lower,
                              .block = ItemPointerGetBlockNumberNoCheck(&tid),
                              .offset = ItemPointerGetOffsetNumberNoCheck(&tid),
                              .entry_size = static_cast<std::uint16_t>(tids.size()),
                              .stage = Neighbour::Stage::kIndexed,
                              .in_cell = part.layer >= 0,
                              .key = key});
        }
      });
  part.kind = Part::Kind::kRange;
  if (more) parts_.push(part);
}

}  // namespace lss

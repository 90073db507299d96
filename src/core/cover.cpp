#include "core/cover.h"

#include <bit>

#include "core/globe/home.h"

namespace lss {
namespace {

// Cubes that may be examined at once for each range of the budget.
constexpr std::size_t kCubesPerRange = 4;

struct Piece {
  Cube cube;
  bool inside;
};

bool meets(const CellWindow& window, const Cube& cube, int dims) {
  for (int a = 0; a < dims; ++a) {
    if (cube.corner[a] > window.hi[a] || cube.corner[a] + (1U << cube.level) <= window.lo[a]) {
      return false;
    }
  }
  return true;
}

// Joins ranges across the narrowest gaps until `budget` are left from `first` on.
void close_gaps(Vector<KeyRange>& ranges, std::size_t first, std::size_t budget) {
  if (ranges.size() - first <= budget) return;
  std::size_t excess = ranges.size() - first - budget;
  Vector<Key> gaps;
  gaps.reserve(ranges.size() - first);
  for (std::size_t i = first + 1; i < ranges.size(); ++i) {
    gaps.push_back(ranges[i].lo - ranges[i - 1].hi);
  }
  const auto widest = gaps.begin() + static_cast<std::ptrdiff_t>(excess) - 1;
  std::nth_element(gaps.begin(), widest, gaps.end());
  excess -= std::count_if(gaps.begin(), widest, [&](Key gap) { return gap < *widest; });

  std::size_t kept = first;
  for (std::size_t i = first + 1; i < ranges.size(); ++i) {
    const Key gap = ranges[i].lo - ranges[kept].hi;
    if (gap < *widest || (gap == *widest && excess > 0)) {
      if (gap == *widest) --excess;
      ranges[kept] = {ranges[kept].lo, ranges[i].hi, false};
    } else if (gap == 1 && !ranges[kept].inside && !ranges[i].inside) {
      ranges[kept].hi = ranges[i].hi;
    } else {
      ranges[++kept] = ranges[i];
    }
  }
  ranges.resize(kept + 1);
}

struct CubeList {
  std::array<Cube, 1U << kMaxDims> cubes;
  int count = 0;
};

// The smallest equal cubes around a window, at most two along each axis, in curve order.
CubeList cubes_around(const Curve& curve, const CellWindow& window) {
  std::uint32_t widest = 0;
  for (int a = 0; a < curve.dims(); ++a) widest = std::max(widest, window.hi[a] - window.lo[a]);
  const int level = widest <= 1 ? 0 : static_cast<int>(std::bit_width(widest - 1));

  CubeList list;
  for (unsigned corner = 0; corner < 1U << curve.dims(); ++corner) {
    Coords cell = window.lo;
    bool repeats = false;
    for (int a = 0; a < curve.dims(); ++a) {
      if ((corner >> a & 1U) == 0) continue;
      repeats = repeats || window.lo[a] >> level == window.hi[a] >> level;
      cell[a] = window.hi[a];
    }
    if (repeats) continue;
    const Cube cube = curve.cube_of(cell, level);
    int at = list.count++;
    for (; at > 0 && list.cubes[at - 1].first > cube.first; --at) {
      list.cubes[at] = list.cubes[at - 1];
    }
    list.cubes[at] = cube;
  }
  return list;
}

void append_range(Vector<KeyRange>& ranges, const KeyRange& range) {
  if (!ranges.empty() && ranges.back().hi + 1 == range.lo && ranges.back().inside == range.inside) {
    ranges.back().hi = range.hi;
  } else {
    ranges.push_back(range);
  }
}

// Splits partly covered cubes, a level at a time, for as long as the budget allows.
Vector<Piece> refine(const Layer& layer, const Region& region, const CellWindow& window,
                     std::size_t limit) {
  Vector<Piece> pieces;
  Vector<Piece> finer;
  const auto keep = [&](const Cube& cube, Vector<Piece>& into) {
    if (!meets(window, cube, layer.dims())) return;
    const Match match = region.test(layer.bounds(cube));
    if (match != Match::kNone) into.push_back({cube, match == Match::kAll});
  };
  const CubeList start = cubes_around(layer.curve, window);
  pieces.reserve(start.count);
  for (int i = 0; i < start.count; ++i) keep(start.cubes[i], pieces);

  for (int level = start.cubes[0].level; level > 0 && pieces.size() < limit; --level) {
    finer.clear();
    finer.reserve(pieces.size() << layer.dims());
    for (const Piece& piece : pieces) {
      poll();
      if (piece.inside) {
        finer.push_back(piece);
        continue;
      }
      for (int n = 0; n < layer.curve.child_count(piece.cube); ++n) {
        keep(layer.curve.child(piece.cube, n), finer);
      }
    }
    pieces.swap(finer);
  }
  return pieces;
}

void cover_box(const Layer& layer, const Region& region, const Box& reach, std::size_t budget,
               Vector<KeyRange>& out) {
  const std::optional<CellWindow> window = layer.touching(reach);
  if (!window) return;
  budget = std::max<std::size_t>(budget, 1);
  const std::size_t first = out.size();
  for (const Piece& piece : refine(layer, region, *window, budget * kCubesPerRange)) {
    poll();
    const KeyRange keys = layer.keys(piece.cube);
    if (piece.inside || piece.cube.level > 0 || layer.shifts == 1) {
      append_range(out, {keys.lo, keys.hi, piece.inside});
      continue;
    }
    for (int shift = 0; shift < layer.shifts; ++shift) {
      const Match match = region.test(layer.cell(piece.cube.corner, shift));
      if (match == Match::kNone) continue;
      append_range(out, {keys.lo + shift, keys.lo + shift, match == Match::kAll});
    }
  }
  close_gaps(out, first, budget);
}

// Every key outside the home cubes is included, whatever its cell.
void cover_wrapped(const Layer& layer, const Region& region, const Box& wrapped, std::size_t budget,
                   Vector<KeyRange>& out) {
  const Home home(layer);
  Vector<KeyRange> ranges;
  const Box reach = region.reach(layer);
  if (!wrapped.contains(reach)) cover_box(layer, region, reach, budget, ranges);
  ranges.insert(ranges.end(), home.abroad.begin(), home.abroad.end());
  for (const Box& copy : home.copies_of(wrapped)) {
    Vector<KeyRange> of_copy;
    cover_box(layer, region, copy, budget, of_copy);
    ranges.insert(ranges.end(), of_copy.begin(), of_copy.end());
  }
  std::sort(ranges.begin(), ranges.end(),
            [](const KeyRange& a, const KeyRange& b) { return a.lo < b.lo; });
  const std::size_t first = out.size();
  for (const KeyRange& range : ranges) {
    if (out.size() > first && range.lo - 1 <= out.back().hi) {
      out.back().hi = std::max(out.back().hi, range.hi);
    } else {
      out.push_back({range.lo, range.hi});
    }
  }
}

}  // namespace

void cover(const Layer& layer, const Region& region, std::size_t budget, Vector<KeyRange>& out) {
  if (const std::optional<Box> wrapped = region.wrapped_reach(layer)) {
    cover_wrapped(layer, region, *wrapped, budget, out);
  } else {
    cover_box(layer, region, region.reach(layer), budget, out);
  }
}

Vector<KeyRange> cover_grid(const Grid& grid, const Region& region, std::size_t budget) {
  Vector<KeyRange> ranges;
  for (int number = 0; number < grid.layer_count(); ++number) {
    cover(grid.layer(number), region, budget, ranges);
  }
  append_range(ranges, {grid.top(), grid.top()});
  close_gaps(ranges, 0, budget);
  return ranges;
}

Vector<KeyRange> cover_with_unknown(std::span<const Layer> known, const Region& region,
                                    std::size_t budget) {
  Vector<KeyRange> ranges;
  Vector<KeyRange> of_layer;
  Key next = kMinKey;
  for (const Layer& layer : known) {
    if (next < layer.base) append_range(ranges, {next, layer.base - 1});
    of_layer.clear();
    cover(layer, region, budget / known.size(), of_layer);
    for (const KeyRange& range : of_layer) append_range(ranges, {range.lo, range.hi});
    if (layer.last() == kMaxKey) return ranges;
    next = layer.last() + 1;
  }
  append_range(ranges, {next, kMaxKey});
  return ranges;
}

}  // namespace lss

#include "core/layer.h"

namespace lss {
namespace {

std::int64_t floor_div(std::int64_t a, int b) {
  if (b == 1) return a;
  return a / b - static_cast<std::int64_t>(a % b < 0);
}

// How many steps the box can take before it leaves the cell.
double steps_left(const Box& cell, const Box& box, const Point& step, int dims) {
  double steps = kInfinity;
  for (int a = 0; a < dims; ++a) {
    if (step[a] > 0) steps = std::min(steps, (cell.hi[a] - box.hi[a]) / step[a]);
    if (step[a] < 0) steps = std::min(steps, (cell.lo[a] - box.lo[a]) / step[a]);
  }
  return steps;
}

double clearance(const Box& cell, const Box& box, int dims) {
  double least = kInfinity;
  for (int a = 0; a < dims; ++a) {
    if (cell.bounded(a)) least = std::min({least, cell.hi[a] - box.hi[a], box.lo[a] - cell.lo[a]});
  }
  return least;
}

}  // namespace

double Layer::edge(int axis, std::int64_t tick) const {
  const Axis& line = axes[axis];
  const std::int64_t ticks = std::int64_t{line.divisions} * shifts * kQuarters;
  if (tick == ticks && line.end != kInfinity) return line.end;
  return line.origin + static_cast<double>(tick) * line.length / static_cast<double>(ticks);
}

Layer::Slot Layer::estimate(int axis, double x) const {
  constexpr double kBeyondAnyLayer = 0x1p40;
  const Axis& line = axes[axis];
  const double slots = (x - line.origin) / line.length * line.divisions * shifts;
  return static_cast<Slot>(std::clamp(slots, -kBeyondAnyLayer, kBeyondAnyLayer));
}

Layer::Slot Layer::last_starting_by(int axis, double x) const {
  const Slot first = slot(axis, 0, shifts - 1);
  const Slot last = slot(axis, axes[axis].cells - 1, 0);
  Slot found = std::clamp(estimate(axis, x), first - 1, last);
  while (found >= first && lower(axis, found) > x) --found;
  while (found < last && lower(axis, found + 1) <= x) ++found;
  return found;
}

Layer::Slot Layer::first_reaching(int axis, double x) const {
  const Slot first = slot(axis, 0, shifts - 1);
  const Slot last = slot(axis, axes[axis].cells - 1, 0);
  Slot found = std::clamp(estimate(axis, x) - quarters * shifts / kQuarters, first, last + 1);
  while (found <= last && upper(axis, found) < x) ++found;
  while (found > first && upper(axis, found - 1) >= x) --found;
  return found;
}

std::pair<Layer::Slot, Layer::Slot> Layer::coords_of_slots(int axis, Slot first, Slot last,
                                                           int shift) const {
  const Slot bias = axes[axis].bias;
  return {floor_div(first + shift + shifts - 1, shifts) + bias,
          floor_div(last + shift, shifts) + bias};
}

Coords Layer::coords(Key key) const {
  const auto offset = static_cast<std::uint64_t>(key - base);
  return curve.decode(shifts == 1 ? offset : offset / shifts);
}

Box Layer::cell(const Coords& coords, int shift) const {
  Box box;
  for (int a = 0; a < dims(); ++a) {
    if (coords[a] >= axes[a].cells) return Box::nothing();
    if (axes[a].flat) continue;
    const Slot at = slot(a, coords[a], shift);
    box.set(a, lower(a, at), upper(a, at));
  }
  return box;
}

Box Layer::cell(Key key) const {
  return cell(coords(key), shifts == 1 ? 0 : static_cast<int>((key - base) % shifts));
}

Box Layer::bounds(const CellWindow& window) const {
  Box box;
  for (int a = 0; a < dims(); ++a) {
    if (window.lo[a] >= axes[a].cells) return Box::nothing();
    if (axes[a].flat) continue;
    const std::uint32_t last = std::min(window.hi[a], axes[a].cells - 1);
    box.set(a, lower(a, slot(a, window.lo[a], shifts - 1)), upper(a, slot(a, last, 0)));
  }
  return box;
}

Box Layer::bounds(const Cube& cube) const {
  CellWindow window{cube.corner, cube.corner};
  for (std::uint32_t& last : window.hi) last += (1U << cube.level) - 1;
  return bounds(window);
}

CellWindow Layer::everything() const {
  CellWindow window;
  for (int a = 0; a < dims(); ++a) window.hi[a] = axes[a].cells - 1;
  return window;
}

Coords Layer::nearest(const Point& point) const {
  Coords coords{};
  for (int a = 0; a < dims(); ++a) {
    if (axes[a].flat) continue;
    const Slot at = estimate(a, point[a] - (cell_size(a) - stride(a)) / 2) / shifts + axes[a].bias;
    coords[a] = std::clamp<Slot>(at, 0, axes[a].cells - 1);
  }
  return coords;
}

std::optional<CellWindow> Layer::touching(const Box& box) const {
  CellWindow window;
  for (int a = 0; a < dims(); ++a) {
    if (axes[a].flat) continue;
    const Slot first = first_reaching(a, box.lo[a]);
    const Slot last = last_starting_by(a, box.hi[a]);
    if (first > last) return std::nullopt;
    window.lo[a] = coords_of_slots(a, first, last, 0).first;
    window.hi[a] = coords_of_slots(a, first, last, shifts - 1).second;
  }
  return window;
}

std::optional<Key> Layer::first_fit(const Box& box) const {
  std::array<Slot, kMaxDims> start{};
  for (int a = 0; a < dims(); ++a) {
    if (axes[a].flat) continue;
    start[a] = last_starting_by(a, box.lo[a]);
    if (lower(a, start[a]) >= axes[a].end) --start[a];
  }
  for (int shift = 0; shift < shifts; ++shift) {
    Coords cell{};
    bool fits = true;
    for (int a = 0; fits && a < dims(); ++a) {
      if (axes[a].flat) continue;
      const Slot coord = coords_of_slots(a, start[a], start[a], shift).second;
      cell[a] = static_cast<std::uint32_t>(coord);
      const double border = upper(a, slot(a, cell[a], shift));
      fits = coord >= 0 && (box.hi[a] < border || (box.hi[a] == border && border == axes[a].end));
    }
    if (fits) return key(cell, shift);
  }
  return std::nullopt;
}

bool Layer::is_jump(const Point& step) const {
  for (int a = 0; a < dims(); ++a) {
    if (std::abs(step[a]) > cell_size(a)) return true;
  }
  return false;
}

std::optional<Layer::Slots> Layer::slots_holding(const Box& box) const {
  Slots slots;
  for (int a = 0; a < dims(); ++a) {
    if (axes[a].flat) continue;
    slots.first[a] = first_reaching(a, box.hi[a]);
    slots.last[a] = last_starting_by(a, box.lo[a]);
    if (slots.first[a] > slots.last[a]) return std::nullopt;
  }
  return slots;
}

template <class Choose>
std::optional<Coords> Layer::choose_cell(const Slots& slots, int shift, Choose choose) const {
  Coords coords{};
  for (int a = 0; a < dims(); ++a) {
    if (axes[a].flat) continue;
    const auto [lo, hi] = coords_of_slots(a, slots.first[a], slots.last[a], shift);
    if (lo > hi) return std::nullopt;
    coords[a] = choose(a, lo, hi);
  }
  return coords;
}

std::optional<Key> Layer::any_fit(const Box& box, std::uint32_t dice) const {
  const std::optional<Slots> slots = slots_holding(box);
  if (!slots) return std::nullopt;
  const auto at_random = [rest = dice / shifts](int a, Slot lo, Slot hi) {
    return lo + (rest >> (10 * a) & 1023U) % (hi - lo + 1);
  };
  for (int attempt = 0; attempt < shifts; ++attempt) {
    const int shift = static_cast<int>((dice + attempt) % shifts);
    if (const auto coords = choose_cell(*slots, shift, at_random)) return key(*coords, shift);
  }
  return std::nullopt;
}

std::optional<Key> Layer::best_fit(const Box& box, const Point& step) const {
  const std::optional<Slots> slots = slots_holding(box);
  if (!slots) return std::nullopt;
  const Point heading = is_jump(step) ? Point{} : step;
  const auto ahead = [&](int a, Slot lo, Slot hi) {
    return heading[a] > 0 ? hi : heading[a] < 0 ? lo : (lo + hi) / 2;
  };
  std::optional<Key> best;
  std::pair<double, double> best_score{-1, -1};
  for (int shift = 0; shift < shifts; ++shift) {
    const std::optional<Coords> coords = choose_cell(*slots, shift, ahead);
    if (!coords) continue;
    if (shifts == 1) return key(*coords, 0);
    const Box bounds = cell(*coords, shift);
    const std::pair score{steps_left(bounds, box, heading, dims()), clearance(bounds, box, dims())};
    if (score > best_score) {
      best_score = score;
      best = key(*coords, shift);
    }
  }
  return best;
}

}  // namespace lss

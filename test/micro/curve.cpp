// The curve, and what is built on it for each row and each query.
#include <benchmark/benchmark.h>

#include "core/cover.h"

namespace lss {
namespace {

// A cheap stream of scattered numbers.
std::uint64_t next(std::uint64_t& state) {
  return (state = state * 6364136223846793005U + 1) >> 16U;
}

Curve curve_of(const benchmark::State& state) {
  return state.range(0) == 2 ? Curve(2, 24) : Curve(3, 20, 8);
}

const Layer kLayer = *lattice_layer(2, *lattice_id(2, {8, 10, false, {}}));

Box square(std::uint64_t& seed, double side) {
  const auto x = static_cast<double>(next(seed) % 50000);
  const auto y = static_cast<double>(next(seed) % 50000);
  return Box::planar(x, y, x + side, y + side);
}

void encode(benchmark::State& state) {
  const Curve curve = curve_of(state);
  std::uint64_t seed = 1;
  for ([[maybe_unused]] auto iteration : state) {
    const auto bits = static_cast<std::uint32_t>(next(seed));
    benchmark::DoNotOptimize(curve.encode({bits >> 12U, bits & 0xFFFFFU, bits & 0xFFU}));
  }
}

void decode(benchmark::State& state) {
  const Curve curve = curve_of(state);
  std::uint64_t seed = 1;
  for ([[maybe_unused]] auto iteration : state) benchmark::DoNotOptimize(curve.decode(next(seed)));
}

void place(benchmark::State& state) {
  std::uint64_t seed = 1;
  for ([[maybe_unused]] auto iteration : state)
    benchmark::DoNotOptimize(kLayer.best_fit(square(seed, 0), {20, -15}));
}

void cell_of_key(benchmark::State& state) {
  std::uint64_t seed = 1;
  for ([[maybe_unused]] auto iteration : state)
    benchmark::DoNotOptimize(kLayer.cell(kLayer.base + static_cast<Key>(next(seed))));
}

void cover_window(benchmark::State& state) {
  std::uint64_t seed = 1;
  Vector<KeyRange> ranges;
  for ([[maybe_unused]] auto iteration : state) {
    ranges.clear();
    cover(kLayer, BoxRegion::overlapping(square(seed, static_cast<double>(state.range(0)))), 6,
          ranges);
  }
}

BENCHMARK(encode)->ArgName("dims")->Arg(2)->Arg(3);
BENCHMARK(decode)->ArgName("dims")->Arg(2)->Arg(3);
BENCHMARK(place);
BENCHMARK(cell_of_key);
BENCHMARK(cover_window)->ArgName("side")->Arg(158)->Arg(5000);

}  // namespace
}  // namespace lss

// Placement and covering together, on random layers of both kinds: no row may fall outside.
#include "core/cover.h"

#include <gtest/gtest.h>

#include <random>

namespace lss {
namespace {

class Random {
 public:
  explicit Random(int seed) : engine_(seed) {}
  double real(double lo, double hi) { return std::uniform_real_distribution(lo, hi)(engine_); }
  int whole(int lo, int hi) { return std::uniform_int_distribution(lo, hi)(engine_); }

  Layer layer() {
    if (whole(0, 1) == 0) {
      const int dims = whole(1, kMaxDims);
      const double origin = real(-1, 1) * std::pow(10, whole(0, 7));
      const std::string divisions = std::to_string(whole(2, 90)) + (whole(0, 1) == 0 ? "s" : "");
      return Grid(Box{filled(origin), filled(origin + real(1, 1000))}, dims, divisions).layer(0);
    }
    const int dims = whole(2, 3);
    LatticeSpec spec;
    spec.exponent = whole(-20, 30);
    spec.quarters = lattice_quarters(dims)[whole(0, 7)];
    spec.shifted = dims == 2 && whole(0, 1) == 0;
    if (dims == 3 && whole(0, 3) > 0) spec.z_exponent = whole(-5, 5);
    return *lattice_layer(dims, *lattice_id(dims, spec));
  }

  // Around the layer's origin, up to `strides` wide, often exactly on cell borders.
  Box box(const Layer& layer, double strides) {
    Box box;
    for (int a = 0; a < layer.dims(); ++a) {
      const double stride = layer.axes[a].flat ? 1 : layer.stride(a);
      double lo = real(-3, 8);
      double hi = lo + real(0, strides);
      if (whole(0, 2) == 0) {
        lo = std::floor(lo * 4) / 4;
        hi = std::floor(hi * 4) / 4;
      }
      box.set(a, layer.axes[a].origin + lo * stride, layer.axes[a].origin + hi * stride);
    }
    return box;
  }

 private:
  std::mt19937_64 engine_;
};

const KeyRange* range_of(const Vector<KeyRange>& ranges, Key key) {
  const auto found = std::find_if(ranges.begin(), ranges.end(), [key](const KeyRange& range) {
    return range.lo <= key && key <= range.hi;
  });
  return found == ranges.end() ? nullptr : &*found;
}

TEST(Cover, HoldsEveryMatchingRowWithinItsBudget) {
  int matches = 0;
  int sure = 0;
  for (int seed = 0; seed < 600; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Layer layer = random.layer();
    const BoxRegion region = BoxRegion::overlapping(random.box(layer, 9));
    const std::size_t budget = 1U << random.whole(0, 8);
    Vector<KeyRange> ranges;
    cover(layer, region, budget, ranges);
    ASSERT_LE(ranges.size(), budget);
    for (std::size_t i = 1; i < ranges.size(); ++i) {
      ASSERT_GT(ranges[i].lo,
                ranges[i - 1].hi + static_cast<int>(ranges[i].inside == ranges[i - 1].inside));
    }
    for (int i = 0; i < 100; ++i) {
      const Box row = random.box(layer, 0.4);
      const Point step = {random.real(-1, 1) * layer.stride(0), random.real(-1, 1), 0, 0};
      const std::optional<Key> key = i % 3 == 0   ? layer.first_fit(row)
                                     : i % 3 == 1 ? layer.best_fit(row, step)
                                                  : layer.any_fit(row, random.whole(0, 1 << 30));
      ASSERT_EQ(layer.any_fit(row, i).has_value(), layer.best_fit(row, {}).has_value());
      if (!key) continue;
      ASSERT_TRUE(layer.cell(*key).contains(row));
      const KeyRange* range = range_of(ranges, *key);
      const bool inside = range != nullptr && range->inside;
      ASSERT_TRUE(region.matches(row) ? range != nullptr : !inside);
      matches += static_cast<int>(region.matches(row));
      sure += static_cast<int>(inside);
    }
  }
  EXPECT_GT(matches, 2000);
  EXPECT_GT(sure, 200);
}

TEST(Cover, IsExactWhenTheBudgetAllows) {
  const Grid grid(Box::planar(0, 0, 20, 20), 2, "20s,7");
  const BoxRegion region = BoxRegion::overlapping(Box::planar(3.1, 4.2, 9.9, 7.5));
  const Vector<KeyRange> ranges = cover_grid(grid, region, 1000);
  for (Key key = 0; key < grid.top(); ++key) {
    const Box cell = grid.layer_of(key)->cell(key);
    if (!cell.bounded(0)) continue;
    const KeyRange* range = range_of(ranges, key);
    EXPECT_EQ(range == nullptr ? Match::kNone
              : range->inside  ? Match::kAll
                               : Match::kMaybe,
              region.test(cell));
  }
  EXPECT_EQ(ranges.back().hi, grid.top());
}

TEST(Cover, AHugeWindowOnAFineLayerTakesLittleWork) {
  struct Counting final : Region {
    Match test(const Box& cell) const override {
      ++tests;
      return inner.test(cell);
    }
    Box reach(const Layer& layer) const override { return inner.reach(layer); }
    BoxRegion inner = BoxRegion::overlapping(Box::planar(0.001, 0.002, 0.997, 0.999));
    mutable int tests = 0;
  } region;
  EXPECT_LE(cover_grid(Grid(Box::planar(0, 0, 1, 1), 2, "1000000000s"), region, 24).size(), 24U);
  EXPECT_LT(region.tests, 2000);
}

TEST(Cover, LeavesOutOnlyKeysOfKnownLayers) {
  const Layer known = *lattice_layer(2, *lattice_id(2, {3, 8, false, {}}));
  const Vector<KeyRange> ranges =
      cover_with_unknown(std::span(&known, 1), BoxRegion::overlapping(Box::planar(0, 0, 1, 1)), 8);
  for (const Key key : {kMinKey, kTopKey, kNowhereKey, known.base - 1, known.last() + 1, kMaxKey}) {
    EXPECT_NE(range_of(ranges, key), nullptr) << key;
  }
  EXPECT_EQ(range_of(ranges, *known.best_fit(Box::planar(900, 900, 900, 900), {})), nullptr);
}

TEST(Placement, TakesTheCellWithTheLongestWayAhead) {
  const Layer layer = *lattice_layer(2, *lattice_id(2, {0, 12, false, {}}));
  const Box point = Box::planar(10.5, 10.5, 10.5, 10.5);
  EXPECT_EQ(layer.cell(*layer.best_fit(point, {})), Box::planar(9, 9, 12, 12));
  EXPECT_EQ(layer.cell(*layer.best_fit(point, {0.1, -0.1})), Box::planar(10, 8, 13, 11));
  EXPECT_EQ(layer.cell(*layer.best_fit(point, {50, -50})), Box::planar(9, 9, 12, 12));
}

}  // namespace
}  // namespace lss

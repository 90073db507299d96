#include "stdw/grid_file.h"

#include <gtest/gtest.h>

#include <cmath>
#include <map>

#include "stdw/random.h"

namespace stdw {
namespace {

using Ids = std::vector<ObjectId>;

Box point(double x, double y) { return {{x, y}, {x, y}}; }

// Coordinates are whole numbers, so these doubles are exact.
Neighbours brute_nearest(const std::map<ObjectId, Box>& boxes, const Box& at, std::size_t k) {
  std::map<double, Ids> by_distance;
  for (const auto& [id, box] : boxes) {
    double square = 0;
    for (std::size_t axis = 0; axis < box.dims(); ++axis) {
      const double gap = std::max({0.0, box.lo(axis) - at.lo(axis), at.lo(axis) - box.hi(axis)});
      square += gap * gap;
    }
    by_distance[square].push_back(id);
  }
  Neighbours result;
  for (const auto& [square, ids] : by_distance) {
    if (result.must.size() + ids.size() > k) {
      result.may = result.must.size() < k ? ids : Ids{};
      break;
    }
    result.must.insert(result.must.end(), ids.begin(), ids.end());
  }
  return result;
}

Ids brute_range(const std::map<ObjectId, Box>& boxes, const Box& window) {
  Ids ids;
  for (const auto& [id, box] : boxes) {
    bool meets = true;
    for (std::size_t axis = 0; axis < box.dims(); ++axis) {
      meets &= std::max(box.lo(axis), window.lo(axis)) <= std::min(box.hi(axis), window.hi(axis));
    }
    if (meets) {
      ids.push_back(id);
    }
  }
  return ids;
}

// Whole numbers fall on boundaries and tie often, and the space has to grow all along.
TEST(GridFile, AgreesWithBruteForce) {
  for (std::uint64_t seed = 0; seed < 48; ++seed) {
    Random random(seed);
    const std::size_t dims = 1 + seed % 4;
    const double largest = std::array{0, 3, 30}[seed % 3];
    double reach = 4;
    const auto any_box = [&](double side) {
      Box box(dims);
      for (std::size_t axis = 0; axis < dims; ++axis) {
        const double lo = std::round(random.uniform(-reach, reach) * random.uniform());
        box.set(axis, lo, lo + std::round(side * random.uniform() * random.uniform()));
      }
      return box;
    };
    GridFile grid(dims, seed < 24 ? std::optional(Precision(0)) : std::nullopt, 1 + seed % 7);
    std::map<ObjectId, Box> boxes;
    for (int step = 0; step < 1000; ++step, reach += 0.1) {
      const auto id = static_cast<ObjectId>(random.below(200));
      if (!boxes.contains(id)) {
        grid.insert(id, boxes[id] = any_box(largest));
      } else if (random.below(4) > 0) {
        grid.update(id, boxes[id] = any_box(largest));
      } else {
        grid.erase(id);
        boxes.erase(id);
      }
      if (step % 10 == 0) {
        const Box window = any_box(3 * reach);
        ASSERT_EQ(grid.range(window), brute_range(boxes, window)) << seed << ' ' << step;
        const Box at = any_box(0);
        const std::size_t k = random.below(20);
        ASSERT_EQ(grid.nearest(at.view().lower(), k), brute_nearest(boxes, at, k)) << seed;
      }
    }
    EXPECT_EQ(grid.size(), boxes.size());
    EXPECT_GT(grid.buckets(), 1U) << seed;
  }
}

TEST(GridFile, TiesAreThoseOfThePrintedDecimals) {
  GridFile grid(2, Precision(1));
  grid.insert(1, point(1000.4, 1000.5));
  grid.insert(2, point(1000.6, 1000.1));
  grid.insert(3, point(1000.1, 1000.2));
  grid.insert(4, point(1000.6, 1000.2));
  EXPECT_EQ(grid.nearest(std::vector{1000.1, 1000.1}, 2), (Neighbours{{3}, {1, 2}}));
  EXPECT_EQ(grid.nearest(std::vector{1000.1, 1000.1}, 3), (Neighbours{{3, 1, 2}, {}}));
}

TEST(GridFile, ObjectsOnTopOfEachOtherDoNotSplitForEver) {
  GridFile grid(2);
  for (ObjectId id = 1; id <= 20'000; ++id) {
    grid.insert(id, id % 2 == 0 ? point(5, 5) : Box({-1e6, -1e6}, {1e6, 1e6}));
  }
  EXPECT_EQ(grid.buckets(), 1U);
  EXPECT_EQ(grid.range(point(5, 5)).size(), 20'000U);
  EXPECT_EQ(grid.nearest(std::vector{6.0, 6.0}, 1).may.size(), 10'000U);
}

TEST(GridFile, RefusesMisuseAndStaysAsItWas) {
  GridFile grid(2);
  grid.insert(1, point(1, 1));
  EXPECT_THROW(grid.insert(1, point(2, 2)), std::invalid_argument);
  EXPECT_THROW(grid.update(2, point(2, 2)), std::invalid_argument);
  EXPECT_THROW(grid.erase(2), std::invalid_argument);
  EXPECT_THROW(grid.update(1, point(NAN, 2)), std::invalid_argument);
  EXPECT_THROW(grid.update(1, point(INFINITY, 2)), std::invalid_argument);
  EXPECT_THROW(grid.update(1, Box({2, 2}, {1, 3})), std::invalid_argument);
  EXPECT_THROW(grid.update(1, Box(3)), std::invalid_argument);
  EXPECT_EQ(grid.range(point(1, 1)), Ids{1});
}

TEST(Neighbours, AcceptsEveryRightAnswerAndNoOther) {
  const Neighbours answer{{7, 2}, {3, 4, 5}};
  EXPECT_TRUE(answer.accepts(Ids{5, 2, 3, 7}, 4));
  EXPECT_FALSE(answer.accepts(Ids{2, 3, 4, 5}, 4));
  EXPECT_FALSE(answer.accepts(Ids{7, 2, 3, 3}, 4));
  EXPECT_FALSE(answer.accepts(Ids{7, 2, 2, 3}, 4));
  EXPECT_FALSE(answer.accepts(Ids{7, 2, 3, 9}, 4));
  EXPECT_FALSE(answer.accepts(Ids{7, 2, 3}, 4));
  EXPECT_TRUE((Neighbours{{1}, {}}).accepts(Ids{1}, 10));
}

}  // namespace
}  // namespace stdw

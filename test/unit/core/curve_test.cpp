#include "core/curve.h"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <set>

namespace lss {
namespace {

int steps_between(const Coords& a, const Coords& b) {
  int steps = 0;
  for (int i = 0; i < kMaxDims; ++i) steps += std::abs(static_cast<int>(a[i] - b[i]));
  return steps;
}

TEST(Curve, StartsAsInThePaper) {
  const Curve curve(2, 1);
  EXPECT_EQ(curve.encode({0, 0}), 0U);
  EXPECT_EQ(curve.encode({0, 1}), 1U);
  EXPECT_EQ(curve.encode({1, 1}), 2U);
  EXPECT_EQ(curve.encode({1, 0}), 3U);
}

TEST(Curve, VisitsEveryCellOnceByUnitSteps) {
  for (int dims = 1; dims <= kMaxDims; ++dims) {
    for (int bits = 0; bits * dims <= 12; ++bits) {
      const Curve curve(dims, bits);
      std::set<Coords> seen;
      for (std::uint64_t position = 0; position < curve.cells(bits); ++position) {
        const Coords cell = curve.decode(position);
        ASSERT_TRUE(seen.insert(cell).second);
        ASSERT_EQ(curve.encode(cell), position);
        ASSERT_TRUE(position == 0 || steps_between(cell, curve.decode(position - 1)) == 1);
      }
    }
  }
}

RC_GTEST_PROP(Curve, CubesHoldTheirCellsConsecutively, ()) {
  const Curve curve =
      *rc::gen::element(Curve(2, 24), Curve(2, 23), Curve(2, 30), Curve(3, 20, 8), Curve(4, 15));
  Coords cell{};
  for (int a = 0; a < curve.dims(); ++a) {
    cell[a] = *rc::gen::resize(100, rc::gen::inRange(0U, 1U << curve.bits(a)));
  }
  const std::uint64_t position = curve.encode(cell);
  RC_ASSERT(curve.decode(position) == cell);

  Cube cube = curve.cube_of(cell, curve.bits());
  while (cube.level > 0) {
    cube =
        curve.child(cube, static_cast<int>((position - cube.first) / curve.cells(cube.level - 1)));
    const Cube direct = curve.cube_of(cell, cube.level);
    RC_ASSERT(cube.first == direct.first);
    RC_ASSERT(cube.corner == direct.corner);
  }
  RC_ASSERT(cube.first == position);
}

}  // namespace
}  // namespace lss

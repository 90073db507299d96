#include "core/grid.h"

#include <gtest/gtest.h>

#include <random>
#include <string>

#include "core/error.h"

namespace lss {
namespace {

const Box kUnit = Box::planar(0, 0, 1, 1);

Box interval(double lo, double hi) {
  Box box;
  box.set(0, lo, hi);
  return box;
}

std::string text_of(const Grid& grid) {
  const Vector<char> text = grid.text();
  return {text.begin(), text.end()};
}

std::optional<Error::Kind> failure_of(std::string_view text) {
  try {
    Grid::parse(text);
  } catch (const Error& error) {
    return error.kind();
  }
  return std::nullopt;
}

TEST(Grid, ReproducesFigure5) {
  const Grid grid(kUnit, 2, "2,1");
  EXPECT_EQ(grid.place(Box::planar(0.2, 0.3, 0.4, 0.4)), 0);
  EXPECT_EQ(grid.place(Box::planar(0.7, 0.3, 0.9, 0.4)), 3);
  EXPECT_EQ(grid.place(Box::planar(0.6, 0.7, 0.6, 0.9)), 2);
}

TEST(Grid, NumbersLayersBottomUpWithExpandedCurves) {
  EXPECT_EQ(Grid(kUnit, 2, "4,2,1").top(), 20);
  EXPECT_EQ(Grid(kUnit, 2, "4,2").top(), 20);
  EXPECT_EQ(Grid(kUnit, 2, "1").top(), 0);
  EXPECT_EQ(Grid(kUnit, 2, "3s,1").top(), 4 * 4 * 3);
  EXPECT_EQ(Grid(kUnit, 2, "4s,1").top(), 8 * 8 * 3);
  // As in Figure 8(b): seven divisions take eight numbers.
  EXPECT_EQ(Grid(interval(0, 21), 1, "7,3,2,1").place(interval(8, 10)), 9);
}

TEST(Grid, BordersBelongToTheCellAboveExceptAtTheWorldsEdge) {
  const Grid grid(kUnit, 2, "2,1");
  EXPECT_EQ(grid.place(Box::planar(0.5, 0, 0.5, 0)), 3);
  EXPECT_EQ(grid.place(Box::planar(0, 0, 0.5, 0.2)), grid.top());
  EXPECT_EQ(grid.place(Box::planar(0.6, 0.6, 1, 1)), 2);
  EXPECT_EQ(grid.place(Box::planar(1, 1, 1, 1)), 2);
  EXPECT_EQ(grid.place(Box::planar(1.001, 1, 1.001, 1)), grid.top());
}

// Theorem 2 of the paper.
TEST(Grid, ShiftsHoldEveryObjectUpToTheirFractionOfACell) {
  std::mt19937_64 random(1);
  for (int dims = 1; dims <= kMaxDims; ++dims) {
    const Grid grid(Box{filled(0), filled(10)}, dims, "10s");
    const double side = 0.999 / (dims + 1);
    for (int i = 0; i < 3000; ++i) {
      Box box;
      for (int a = 0; a < dims; ++a) {
        const double lo = std::uniform_real_distribution(0.0, 10 - side)(random);
        box.set(a, lo, lo + side);
      }
      const Key key = grid.place(box);
      ASSERT_NE(key, grid.top());
      ASSERT_TRUE(grid.covers(key, box));
    }
  }
}

TEST(Grid, ReproducesFigure16) {
  struct Case {
    const char* divisions;
    std::vector<double> shares;
    double dead_space;
    double selectivity;
    double tolerance;  // of the selectivity: each object on the top layer adds 0.002
  };
  constexpr double kSide = 50000;
  constexpr int kObjects = 50000;
  for (const Case& expected : {Case{"32,16,8,4,2,1", {61, 19, 10, 6, 3}, 96.6, 2.780, 0.2},
                               Case{"31,17,8,5,3,1", {62, 30, 7, 0, 0}, 96.5, 0.292, 0.02},
                               Case{"50s,41s,1", {96, 4}, 87.6, 0.038, 0.02}}) {
    const Grid grid(Box::planar(0, 0, kSide, kSide), 2, expected.divisions);
    std::mt19937_64 random(16);
    std::vector<double> shares(grid.layer_count());
    double dead_space = 0;
    double selectivity = 0;
    for (int i = 0; i < kObjects; ++i) {
      const double area = std::normal_distribution(125000.0, 20000.0)(random);
      std::uniform_real_distribution corner(0.0, kSide - std::sqrt(area));
      const double x = corner(random);
      const double y = corner(random);
      const Key key = grid.place(Box::planar(x, y, x + std::sqrt(area), y + std::sqrt(area)));
      double cell = kSide * kSide;
      for (int number = 0; number < grid.layer_count(); ++number) {
        const Layer layer = grid.layer(number);
        if (key < layer.base || key > layer.last()) continue;
        shares[number] += 100.0 / kObjects;
        cell = layer.cell_size(0) * layer.cell_size(1);
      }
      dead_space += 100 * (1 - area / cell) / kObjects;
      selectivity += 100 * cell / (kSide * kSide) / kObjects;
    }
    SCOPED_TRACE(expected.divisions);
    for (std::size_t i = 0; i < shares.size(); ++i) EXPECT_NEAR(shares[i], expected.shares[i], 1.5);
    EXPECT_NEAR(dead_space, expected.dead_space, 0.3);
    EXPECT_NEAR(selectivity, expected.selectivity, expected.tolerance);
  }
}

TEST(Grid, TextIsCanonicalAndReadsBack) {
  EXPECT_EQ(text_of(Grid::parse(" 50S, 41s OVER srid=3857; box( 0 0 , 5e4 50000.5 ) ")),
            "50s,41s,1 over SRID=3857;BOX(0 0,50000 50000.5)");
  for (const char* text :
       {"auto", "auto 3d", "1 over BOX(0 0,1 1)", "4s,1s,1 over BOX3D(-0.1 0 -1e+20,1 1e-07 3)"}) {
    EXPECT_EQ(text_of(Grid::parse(text)), text);
  }
}

TEST(Grid, RefusesBadText) {
  for (const char* divisions :
       {"", ",", "4,", "4,,2", "x", "4x", "-4", "4.5", "4 2", "1,4", "4,1,1", "4ss"}) {
    EXPECT_EQ(failure_of(std::string(divisions) + " over BOX(0 0,1 1)"), Error::Kind::kSyntax)
        << divisions;
  }
  for (const char* text : {"4", "4 over BOX(0 0,1)", "4 over BOX(0 0,1 1) x", "auto 4d"}) {
    EXPECT_EQ(failure_of(text), Error::Kind::kSyntax) << text;
  }
  for (const char* text : {"0 over BOX(0 0,1 1)", "2,4 over BOX(0 0,1 1)", "4,4 over BOX(0 0,1 1)",
                           "4 over BOX(0 0,0 1)", "4 over BOX(0 0,nan 1)", "4 over BOX(0 0,inf 1)",
                           "4 over SRID=-1;BOX(0 0,1 1)"}) {
    EXPECT_EQ(failure_of(text), Error::Kind::kValue) << text;
  }
  for (const char* text :
       {"99999999999999999999 over BOX(0 0,1 1)", "4294967296 over BOX(0 0,1 1)",
        "18446744073709551615s over BOX(0 0,1 1)", "2000000 over BOX3D(0 0 0,1 1 1)",
        "1000000 over BOX(1e15 0,1.000000001e15 1)"}) {
    EXPECT_EQ(failure_of(text), Error::Kind::kLimit) << text;
  }
  EXPECT_EQ(failure_of("1000000000s over BOX(0 0,1 1)"), std::nullopt);
  EXPECT_EQ(failure_of("500000s over BOX3D(0 0 0,1 1 1)"), std::nullopt);
}

}  // namespace
}  // namespace lss

// Golden keys. Tables store these numbers: a change that makes this file fail loses users' rows.
#include <gtest/gtest.h>

#include "core/grid.h"

namespace lss {
namespace {

TEST(Format, LayerIdsAreAsDocumented) {
  EXPECT_EQ(lattice_id(2, {8, 9, false, {}}), (128 + 8) << 6 | (9 - 4));
  EXPECT_EQ(lattice_id(2, {-10, 4, true, {}}), (128 - 10) << 6 | 1 << 5);
  EXPECT_EQ(lattice_id(3, {8, 10, false, -2}), (28 + 8) << 9 | (28 - 2) << 3 | 5);
  EXPECT_EQ(lattice_id(2, {128, 4, false, {}}), std::nullopt);
  EXPECT_EQ(lattice_id(2, {0, 36, false, {}}), std::nullopt);
  EXPECT_EQ(lattice_id(3, {0, 9, false, {}}), std::nullopt);
  EXPECT_EQ(lattice_id(3, {0, 4, false, 36}), std::nullopt);
  EXPECT_EQ(Grid(2).layer_of(kTopKey).has_value(), false);
  EXPECT_EQ(Grid(2).layer_of(-1).has_value(), false);
}

TEST(Format, KeysKeepTheirCells) {
  struct Golden {
    const char* grid;
    Key key;
    std::vector<double> cell;  // lower and upper edge, axis by axis
  };
  const std::vector<Golden> golden = {
      {"auto", 2451506309661516522, {12032, 12608, 42752, 43328}},
      {"auto",
       2126402697024472513,
       {-74.0712890625, -74.06982421875, 40.638671875, 40.64013671875}},
      {"auto",
       2387083935619422751,
       {500005.3333333333, 500021.3333333333, -5000010.666666667, -4999994.666666667}},
      {"auto", 2387294830599340020, {-16, 4, 16, 36}},
      {"auto 3d", 5264098101948294649, {12032, 12672, -43520, -42880, 960, 1040}},
      {"auto 3d",
       2884414884325578394,
       {8.4921875, 8.5078125, 47.390625, 47.40625, -kInfinity, kInfinity}},
      {"50s,41s,1 over BOX(0 0,50000 50000)",
       3082,
       {666.6666666666666, 1666.6666666666667, 31666.666666666668, 32666.666666666668}},
      {"50s,41s,1 over BOX(0 0,50000 50000)",
       15000,
       {6097.5609756097565, 7317.073170731707, 25609.756097560974, 26829.268292682926}},
      {"9s,1 over BOX3D(0 0 0,90 90 9)", 1536, {30, 40, 70, 80, 4, 5}},
  };
  for (const Golden& expected : golden) {
    const Box cell = Grid::parse(expected.grid).layer_of(expected.key)->cell(expected.key);
    for (std::size_t i = 0; i < expected.cell.size(); ++i) {
      EXPECT_EQ((i % 2 == 0 ? cell.lo : cell.hi)[i / 2], expected.cell[i]) << expected.key;
    }
  }
}

}  // namespace
}  // namespace lss

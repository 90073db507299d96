#include "bench/contest/checker.h"

#include <gtest/gtest.h>

#include <map>

namespace bench {
namespace {

bool agree(const Ids& expected, const Ids& actual) {
  const std::map<std::uint64_t, double> table{{1, 0.5}, {2, 2}, {3, 2}, {4, 2}, {5, 2.000001}};
  return same_neighbours(expected, actual, [&](const Ids& ids) {
    std::vector<double> distances;
    for (const std::uint64_t id : ids) {
      if (table.contains(id)) {
        distances.push_back(table.at(id));
      }
    }
    return distances;
  });
}

TEST(Neighbours, TiesMayFallEitherWay) {
  EXPECT_TRUE(agree({1, 2, 3}, {1, 3, 2}));
  EXPECT_TRUE(agree({1, 2, 3}, {1, 4, 2}));
  EXPECT_TRUE(agree({}, {}));
}

TEST(Neighbours, AnythingElseIsAMismatch) {
  EXPECT_FALSE(agree({1, 2, 3}, {1, 2, 5})) << "a farther row";
  EXPECT_FALSE(agree({1, 2, 3}, {2, 1, 3})) << "the wrong order";
  EXPECT_FALSE(agree({1, 2, 3}, {1, 2, 2})) << "a row twice";
  EXPECT_FALSE(agree({1, 2, 3}, {1, 2})) << "a row too few";
  EXPECT_FALSE(agree({1, 2, 3}, {1, 2, 9})) << "a row that does not exist";
}

}  // namespace
}  // namespace bench

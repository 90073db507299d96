#include "core/watch/box_tree.h"

#include <gtest/gtest.h>

#include <map>
#include <random>
#include <set>

namespace lss::watch {
namespace {

TEST(BoxTree, StaysShallowAndRightWhateverTheOrder) {
  BoxTree tree;
  constexpr std::uint32_t kCount = 20'000;
  for (std::uint32_t i = 0; i < kCount; ++i) {
    tree.put(i, 0, extent_of({i % 2 == 0 ? 1.0 * i : -5, 0, 0}));
    tree.expect(kCount);
  }
  for (std::uint32_t i = 0; i < kCount; i += 4) tree.remove(i);
  tree.put(1, 0, everywhere());
  std::set<std::uint32_t> found;
  tree.search(0, extent_of({100, 3, 0}), 7,
              [&](std::uint32_t item, double /*gap*/) { found.insert(item); });
  EXPECT_EQ(found, (std::set<std::uint32_t>{1, 94, 98, 102, 106}));
}

// Changes are filed one by one, all at once or not at all, at scales where a float overflows too.
TEST(BoxTree, FindsEachItemOnceAndNeverOverstatesItsGap) {
  std::mt19937 dice(1);
  for (const double unit : {1e-30, 0.1, 1e25}) {
    BoxTree tree;
    std::map<std::uint32_t, std::pair<std::uint32_t, Extent>> items;
    const auto somewhere = [&] {
      const auto along = [&](unsigned most) { return unit * static_cast<double>(dice() % most); };
      return extent_of({along(100), along(100), along(2)}).expanded(along(3));
    };
    for (int round = 0; round < 300; ++round) {
      for (unsigned changes = dice() % 20 == 0 ? 600 : dice() % 30; changes > 0; --changes) {
        const std::uint32_t item = dice() % 800;
        if (dice() % 8 == 0) {
          tree.remove(item);
          items.erase(item);
          continue;
        }
        const bool stays = items.contains(item) && dice() % 2 == 0;
        items[item] = {dice() % 9 / 8, stays ? items[item].second.expanded(unit) : somewhere()};
        tree.put(item, items[item].first, items[item].second);
      }
      tree.expect(dice() % 40);
      const Extent from = somewhere();
      const double radius = dice() % 10 == 0 ? kInfinity : 10 * unit;
      const std::uint32_t group = dice() % 2;
      std::set<std::uint32_t> found;
      tree.search(group, from, radius, [&](std::uint32_t item, double gap) {
        EXPECT_TRUE(found.insert(item).second);
        EXPECT_EQ(items.at(item).first, group);
        EXPECT_LE(gap, from.distance(items.at(item).second));
      });
      for (const auto& [item, it] : items) {
        ASSERT_TRUE(it.first != group || from.distance(it.second) > radius || found.contains(item));
      }
    }
  }
}

}  // namespace
}  // namespace lss::watch

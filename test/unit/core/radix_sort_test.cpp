#include "core/radix_sort.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

namespace lss {
namespace {

struct Item {
  std::int64_t key;
  int rank;
  bool operator==(const Item&) const = default;
};

TEST(RadixSort, IsAStableSortWhicheverBytesDiffer) {
  std::mt19937_64 dice(1);
  for (const std::int64_t varying : {0x0L, 0x3L, 0xFF00FFL, 0x7F00000000000100L, INT64_MAX}) {
    for (const int count : {0, 1, 1000}) {
      Vector<Item> items;
      for (int i = 0; i < count; ++i)
        items.push_back({0x0100010000L | (static_cast<std::int64_t>(dice()) & varying), i});
      Vector<Item> expected = items;
      std::ranges::stable_sort(expected, {}, &Item::key);
      Vector<Item> spare;
      radix_sort(items, spare, &Item::key);
      EXPECT_EQ(items, expected) << varying;
    }
  }
}

}  // namespace
}  // namespace lss

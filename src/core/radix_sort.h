// A stable sort by an integer that is never negative.
#pragma once

#include "core/host.h"

#include <array>

namespace lss {

// One pass for each byte in which the keys differ. `spare` is room to work in.
template <class Item, class Number>
void radix_sort(Vector<Item>& items, Vector<Item>& spare, Number Item::*key) {
  Number differing = 0;
  for (const Item& item : items) differing |= item.*key ^ items[0].*key;
  spare.resize(items.size());
  for (int shift = 0; differing != 0; shift += 8, differing >>= 8U) {
    if ((differing & 255U) == 0) continue;
    poll();
    std::array<std::size_t, 257> starts{};
    for (const Item& item : items) ++starts[(item.*key >> shift & 255U) + 1];
    for (std::size_t i = 1; i < starts.size(); ++i) starts[i] += starts[i - 1];
    for (const Item& item : items) spare[starts[item.*key >> shift & 255U]++] = item;
    items.swap(spare);
  }
}

}  // namespace lss

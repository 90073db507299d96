// An index in memory over boxes that keep changing. Each node has up to eight boxes side by side,
// so that the processor compares them all at once.
//
// It needs no cell size, so it suits any units and any crowding. A subtree is built anew when it
// has become lopsided, and the whole tree when its boxes have had time to grow loose.
//
// Changes wait in a list until enough searches have come to pay for filing them. So a tree that is
// seldom searched, like that of vehicles among fences that stay as they are, costs next to nothing.
#pragma once

#include <cstdint>
#include <span>

#include "core/host.h"
#include "core/watch/extent.h"

namespace lss::watch {

// Items are small numbers. Each is in one group, and each group has a tree of its own.
class BoxTree {
 public:
  // Adds the item, or moves it.
  void put(std::uint32_t item, std::uint32_t group, const Extent& box);
  // Does nothing if it is not there.
  void remove(std::uint32_t item);
  // About so many searches come next. It matters only for speed.
  void expect(std::size_t searches);

  // Calls `visit(item, gap)` for the items within `radius` of the box, and for some that are a
  // rounding error farther. The item is at least `gap` away. Near ones tend to come first, and
  // `visit` may make `radius` smaller.
  template <class Visit>
  void search(std::uint32_t group, const Extent& from, const double& radius, Visit visit) const {
    const SmallExtent small = around(from);
    for (const Entry& entry : waiting_) {
      const double squared = entry.group == group ? from.squared_distance(entry.box) : -1;
      if (squared >= 0 && squared <= radius * radius) visit(entry.item, least_gap(squared));
    }
    if (group >= roots_.size() || roots_[group].node == kNone) return;
    std::array<Open, kWidth * kDeepest> stack;  // NOLINT: filled as far as it is read
    std::size_t depth = 0;
    for (stack[depth++] = {0, roots_[group].node}; depth > 0;) {
      const Open top = stack[--depth];
      const float limit = squared_limit(radius);
      if (top.squared_gap > limit) continue;
      if ((top.target & kItem) == 0) {
        depth += open(nodes_[top.target], small, limit, &stack[depth]);
      } else if (const std::uint32_t item = top.target & ~kItem;
                 waiting_.empty() || homes_[item].waits_at == kNone) {
        visit(item, least_gap(top.squared_gap));
      }
    }
  }

 private:
  static constexpr std::uint32_t kNone = UINT32_MAX;
  static constexpr std::uint32_t kItem = 1U << 31U;
  static constexpr std::uint32_t kWidth = 8;
  // An item is added only below a node that has at most 4/5 of its parent's. So 2^31 of them take
  // 100 levels.
  static constexpr std::size_t kDeepest = 128;
  // More than the relative error of a squared gap.
  static constexpr double kRounding = 1e-6;

  using SmallExtent = ExtentOf<float>;
  struct Entry {
    SmallExtent box;
    std::uint32_t item = 0;
    std::uint32_t group = 0;
  };
  struct Node {
    SmallExtent box(std::uint32_t slot) const;
    void set(std::uint32_t slot, const SmallExtent& box);

    std::array<std::array<float, kWidth>, 3> lo{};
    std::array<std::array<float, kWidth>, 3> hi{};
    std::array<std::uint32_t, kWidth> targets{};  // nodes; in a leaf, items with `kItem` set
    std::uint32_t used = 0;                       // slots
    std::uint32_t count = 0;                      // items below it
    std::uint32_t parent = kNone;
    std::uint32_t slot_in_parent = 0;
    bool is_leaf = true;
  };
  struct Root {
    std::uint32_t node = kNone;
    std::uint32_t changes_left = 0;  // until it is built anew
  };
  struct Home {
    std::uint32_t leaf = kNone;
    std::uint32_t waits_at = kNone;  // its place in `waiting_`; the leaf then has an old box
  };
  struct Open {
    float squared_gap;
    std::uint32_t target;
  };

  static SmallExtent around(const Extent& box);
  static float squared_limit(double radius) {
    const double limit = radius * radius * (1 + kRounding) + std::numeric_limits<float>::min();
    return limit < std::numeric_limits<float>::max() ? static_cast<float>(limit)
                                                     : std::numeric_limits<float>::infinity();
  }
  static double least_gap(double squared) {
    const double sure = std::min<double>(squared, std::numeric_limits<float>::max());
    return std::sqrt(std::max(0.0, sure * (1 - kRounding) - std::numeric_limits<float>::min()));
  }
  // Lists the slots that are within the limit, the nearest last, and returns their number.
  static std::size_t open(const Node& node, const SmallExtent& from, float limit, Open* list);

  void file(std::span<const Entry> entries);
  std::uint32_t slot_of(std::uint32_t item) const;
  void take_out(std::uint32_t item);
  bool move_in_place(const Entry& entry, std::uint32_t root);
  void insert(std::uint32_t root, const Entry& entry);
  void rebuild(std::uint32_t node, std::span<const Entry> with);
  void take_apart(std::uint32_t node);
  SmallExtent build(std::uint32_t node, std::span<Entry> entries);
  void divide(std::uint32_t parent, std::span<Entry> entries, std::size_t parts);
  std::uint32_t new_node();

  Vector<Node> nodes_;
  Vector<std::uint32_t> free_nodes_;
  Vector<Root> roots_;
  Vector<Home> homes_;
  Vector<Entry> waiting_;
  std::size_t scans_ = 0;  // of `waiting_`
  Vector<Entry> loose_;    // while a subtree is built
};

}  // namespace lss::watch

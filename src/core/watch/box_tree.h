// An index in memory over boxes that keep changing: a k-d tree on their centres, whose nodes each
// know a box around all that is below them.
//
// It needs no cell size, so it suits any units and any crowding. A subtree is built anew when it
// has become lopsided, and the whole tree when its boxes have had time to grow loose.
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

  // Calls `visit(item)` for the items within `radius` of the box, and for some that are a rounding
  // error farther. Near ones tend to come first, and `visit` may make `radius` smaller.
  template <class Visit>
  void search(std::uint32_t group, const Extent& from, const double& radius, Visit visit) const {
    if (group >= roots_.size() || roots_[group].node == kNone) return;
    struct Open {
      std::uint32_t node;
      double squared_distance;
    };
    std::array<Open, kDeepest> stack;  // NOLINT: filled as far as it is read
    std::size_t depth = 0;
    const auto open = [&](std::uint32_t node) {
      return Open{node, from.squared_distance(nodes_[node].box)};
    };
    for (stack[depth++] = open(roots_[group].node); depth > 0;) {
      const Open top = stack[--depth];
      if (top.squared_distance > radius * radius) continue;
      const Node& node = nodes_[top.node];
      if (node.is_leaf()) {
        for (const Entry& entry : std::span(buckets_[node.bucket]).first(node.count)) {
          if (from.squared_distance(entry.box) <= radius * radius) visit(entry.item);
        }
        continue;
      }
      const std::array children = {open(node.children), open(node.children + 1)};
      const std::size_t near = children[1].squared_distance < children[0].squared_distance ? 1 : 0;
      stack[depth++] = children[1 - near];
      stack[depth++] = children[near];
    }
  }

 private:
  static constexpr std::uint32_t kNone = UINT32_MAX;
  static constexpr std::size_t kBucket = 8;
  // An item is added only below a node that has at most 4/5 of its parent's. So 2^32 of them take
  // 100 levels.
  static constexpr std::size_t kDeepest = 128;

  using SmallExtent = ExtentOf<float>;
  struct Entry {
    SmallExtent box;
    std::uint32_t item = 0;
  };
  struct Node {
    bool is_leaf() const { return children == kNone; }

    SmallExtent box;
    std::uint32_t children = kNone;  // the first of two nodes in a row
    std::uint32_t bucket = kNone;
    std::uint32_t count = 0;
    std::uint32_t parent = kNone;
    float split = 0;
    int axis = 0;
  };
  struct Root {
    std::uint32_t node = kNone;
    std::uint32_t changes = 0;  // since it was built
  };
  struct Home {
    std::uint32_t leaf = kNone;
    std::uint32_t group = 0;
  };

  Entry& entry_of(std::uint32_t item);
  bool move_in_place(const Entry& entry);
  void insert(std::uint32_t root, const Entry& entry);
  void rebuild(std::uint32_t node, const Entry* with);
  void take_apart(std::uint32_t node);
  void build(std::uint32_t node, std::span<Entry> entries);
  std::uint32_t new_children();

  Vector<Node> nodes_;
  Vector<std::array<Entry, kBucket>> buckets_;
  Vector<std::uint32_t> free_children_;
  Vector<std::uint32_t> free_buckets_;
  Vector<Root> roots_;
  Vector<Home> homes_;
  Vector<Entry> loose_;  // while a subtree is built
};

}  // namespace lss::watch

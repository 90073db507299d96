#include "core/watch/box_tree.h"

#include "core/serialized.h"

namespace lss::watch {
namespace {

constexpr float kFar = std::numeric_limits<float>::infinity();
constexpr ExtentOf<float> kNothing{{kFar, kFar, kFar}, {-kFar, -kFar, -kFar}};
// Leaves are built with room to spare.
constexpr std::size_t kLeafFill = 6;
// Filing a change costs about as much as passing it in the list this often.
constexpr std::size_t kScansPerFiling = 32;

float below(double value) {
  constexpr double kMost = std::numeric_limits<float>::max();
  if (value > -kMost && value < kMost) return static_cast<float>(float_below(value));
  return value > 0 ? static_cast<float>(kMost) : -kFar;
}

float centre(const ExtentOf<float>& box, int axis) {
  const float middle = box.lo[axis] / 2 + box.hi[axis] / 2;
  return std::isfinite(middle) ? middle : 0;
}

ExtentOf<float> centre(const ExtentOf<float>& box) {
  const std::array middle = {centre(box, 0), centre(box, 1), centre(box, 2)};
  return {middle, middle};
}

}  // namespace

BoxTree::SmallExtent BoxTree::around(const Extent& box) {
  return {{below(box.lo[0]), below(box.lo[1]), below(box.lo[2])},
          {-below(-box.hi[0]), -below(-box.hi[1]), -below(-box.hi[2])}};
}

BoxTree::SmallExtent BoxTree::Node::box(std::uint32_t slot) const {
  return {{lo[0][slot], lo[1][slot], lo[2][slot]}, {hi[0][slot], hi[1][slot], hi[2][slot]}};
}

void BoxTree::Node::set(std::uint32_t slot, const SmallExtent& box) {
  for (int a = 0; a < 3; ++a) {
    lo[a][slot] = box.lo[a];
    hi[a][slot] = box.hi[a];
  }
}

// No branch depends on a box.
std::size_t BoxTree::open(const Node& node, const SmallExtent& from, float limit, Open* list) {
  std::array<float, kWidth> squares{};
  for (int a = 0; a < 3; ++a) {
    std::array<float, kWidth> gaps{};
    for (std::uint32_t slot = 0; slot < kWidth; ++slot) {
      const float before = node.lo[a][slot] - from.hi[a];
      const float after = from.lo[a] - node.hi[a][slot];
      const float larger = before > after ? before : after;
      gaps[slot] = larger > 0 ? larger : 0;
    }
    for (std::uint32_t slot = 0; slot < kWidth; ++slot) {
      squares[slot] += gaps[slot] * gaps[slot];
    }
  }
  std::size_t count = 0;
  for (std::uint32_t slot = 0; slot < kWidth; ++slot) {
    list[count] = {squares[slot], node.targets[slot]};
    count += static_cast<std::size_t>(squares[slot] <= limit) & (slot < node.used ? 1U : 0U);
  }
  if (count < 2) return count;
  std::size_t nearest = 0;
  for (std::size_t i = 1; i < count; ++i) {
    nearest = list[i].squared_gap < list[nearest].squared_gap ? i : nearest;
  }
  std::swap(list[nearest], list[count - 1]);
  return count;
}

void BoxTree::put(std::uint32_t item, std::uint32_t group, const Extent& box) {
  if (item >= homes_.size()) homes_.resize(item + 1);
  std::uint32_t& place = homes_[item].waits_at;
  if (place == kNone) {
    place = static_cast<std::uint32_t>(waiting_.size());
    waiting_.emplace_back();
  }
  waiting_[place] = {around(box), item, group};
}

void BoxTree::remove(std::uint32_t item) {
  if (item >= homes_.size()) return;
  take_out(item);
  const std::uint32_t place = homes_[item].waits_at;
  if (place == kNone) return;
  waiting_[place] = waiting_.back();
  homes_[waiting_[place].item].waits_at = place;
  homes_[item].waits_at = kNone;
  waiting_.pop_back();
}

void BoxTree::expect(std::size_t searches) {
  scans_ = waiting_.empty() ? 0 : scans_ + searches;
  if (scans_ <= kScansPerFiling) return;
  if (!std::ranges::is_sorted(waiting_, {}, &Entry::group)) {
    std::ranges::sort(waiting_, {}, &Entry::group);
  }
  for (auto first = waiting_.begin(); first != waiting_.end();) {
    const auto last =
        std::ranges::upper_bound(first, waiting_.end(), first->group, {}, &Entry::group);
    file({first, last});
    first = last;
  }
  clear_and_trim(waiting_);
  clear_and_trim(loose_);
  scans_ = 0;
}

// They are of one group.
void BoxTree::file(std::span<const Entry> entries) {
  const std::uint32_t group = entries[0].group;
  if (group >= roots_.size()) roots_.resize(group + 1);
  Root& root = roots_[group];
  if (root.node == kNone) root.node = new_node();
  const bool rebuilds =
      entries.size() >= root.changes_left || entries.size() > nodes_[root.node].count / 2;
  for (const Entry& entry : entries) {
    homes_[entry.item].waits_at = kNone;
    if (!rebuilds && move_in_place(entry, root.node)) continue;
    take_out(entry.item);
    if (!rebuilds) insert(root.node, entry);
  }
  if (rebuilds) rebuild(root.node, entries);
  root.changes_left = rebuilds ? 2 * nodes_[root.node].count + kWidth
                               : root.changes_left - static_cast<std::uint32_t>(entries.size());
}

std::uint32_t BoxTree::slot_of(std::uint32_t item) const {
  const auto& targets = nodes_[homes_[item].leaf].targets;
  return static_cast<std::uint32_t>(std::ranges::find(targets, item | kItem) - targets.begin());
}

void BoxTree::take_out(std::uint32_t item) {
  const std::uint32_t at = homes_[item].leaf;
  if (at == kNone) return;
  Node& leaf = nodes_[at];
  const std::uint32_t slot = slot_of(item);
  leaf.set(slot, leaf.box(--leaf.used));
  leaf.targets[slot] = leaf.targets[leaf.used];
  for (std::uint32_t node = at; node != kNone; node = nodes_[node].parent) --nodes_[node].count;
  homes_[item].leaf = kNone;
}

// It stays in its leaf if its centre is within that leaf's box. If it has changed its group, the
// boxes that this has widened are only loose.
bool BoxTree::move_in_place(const Entry& entry, std::uint32_t root) {
  const std::uint32_t leaf = homes_[entry.item].leaf;
  if (leaf == kNone || nodes_[leaf].parent == kNone ||
      nodes_[nodes_[leaf].parent]
              .box(nodes_[leaf].slot_in_parent)
              .squared_distance(centre(entry.box)) > 0) {
    return false;
  }
  nodes_[leaf].set(slot_of(entry.item), entry.box);
  std::uint32_t at = leaf;
  for (; nodes_[at].parent != kNone; at = nodes_[at].parent) {
    Node& parent = nodes_[nodes_[at].parent];
    SmallExtent box = parent.box(nodes_[at].slot_in_parent);
    box.join(entry.box);
    parent.set(nodes_[at].slot_in_parent, box);
  }
  return at == root;
}

void BoxTree::insert(std::uint32_t root, const Entry& entry) {
  const SmallExtent middle = centre(entry.box);
  for (std::uint32_t at = root;;) {
    Node& node = nodes_[at];
    if (node.is_leaf) {
      if (node.used == kWidth) return rebuild(at, {&entry, 1});
      node.set(node.used, entry.box);
      node.targets[node.used++] = entry.item | kItem;
      ++node.count;
      homes_[entry.item].leaf = at;
      return;
    }
    std::uint32_t best = 0;
    std::pair least(kInfinity, kInfinity);
    for (std::uint32_t slot = 0; slot < node.used; ++slot) {
      const double gap = middle.squared_distance(node.box(slot));
      if (gap > least.first) continue;
      const std::pair cost(gap, middle.squared_distance(centre(node.box(slot))));
      // Many items can lie at one point.
      if (cost < least ||
          (cost == least && nodes_[node.targets[slot]].count < nodes_[node.targets[best]].count)) {
        least = cost;
        best = slot;
      }
    }
    const std::uint32_t child = node.targets[best];
    if (std::uint64_t{5} * nodes_[child].count > std::uint64_t{4} * node.count ||
        node.count < kWidth / 2) {
      return rebuild(at, {&entry, 1});
    }
    SmallExtent box = node.box(best);
    box.join(entry.box);
    node.set(best, box);
    ++node.count;
    at = child;
  }
}

void BoxTree::rebuild(std::uint32_t node, std::span<const Entry> with) {
  loose_.reserve(nodes_[node].count + with.size());
  loose_.assign(with.begin(), with.end());
  take_apart(node);
  const SmallExtent box = build(node, loose_);
  if (nodes_[node].parent != kNone)
    nodes_[nodes_[node].parent].set(nodes_[node].slot_in_parent, box);
}

void BoxTree::take_apart(std::uint32_t node) {
  const Node& it = nodes_[node];
  for (std::uint32_t slot = 0; slot < it.used; ++slot) {
    if (it.is_leaf) {
      loose_.push_back({it.box(slot), it.targets[slot] & ~kItem});
    } else {
      take_apart(it.targets[slot]);
      free_nodes_.push_back(it.targets[slot]);
    }
  }
}

std::uint32_t BoxTree::new_node() {
  if (free_nodes_.empty()) {
    nodes_.emplace_back();
    return static_cast<std::uint32_t>(nodes_.size() - 1);
  }
  const std::uint32_t node = free_nodes_.back();
  free_nodes_.pop_back();
  nodes_[node] = {};
  return node;
}

// Returns the box around the entries.
BoxTree::SmallExtent BoxTree::build(std::uint32_t node, std::span<Entry> entries) {
  nodes_[node].used = 0;
  nodes_[node].count = static_cast<std::uint32_t>(entries.size());
  nodes_[node].is_leaf = entries.size() <= kLeafFill;
  if (Node& leaf = nodes_[node]; leaf.is_leaf) {
    for (const Entry& entry : entries) {
      leaf.set(leaf.used, entry.box);
      leaf.targets[leaf.used++] = entry.item | kItem;
      homes_[entry.item].leaf = node;
    }
  } else {
    std::size_t full = kLeafFill;
    while (full * kWidth < entries.size()) full *= kWidth;
    divide(node, entries, (entries.size() + full - 1) / full);
  }
  SmallExtent box = kNothing;
  for (std::uint32_t slot = 0; slot < nodes_[node].used; ++slot) box.join(nodes_[node].box(slot));
  return box;
}

// Gives the parent so many children, by cuts across the longest side.
void BoxTree::divide(std::uint32_t parent, std::span<Entry> entries, std::size_t parts) {
  if (parts == 1) {
    const std::uint32_t child = new_node();
    const std::uint32_t slot = nodes_[parent].used++;
    nodes_[child].parent = parent;
    nodes_[child].slot_in_parent = slot;
    const SmallExtent box = build(child, entries);
    nodes_[parent].set(slot, box);
    nodes_[parent].targets[slot] = child;
    return;
  }
  constexpr std::size_t kSample = 64;
  SmallExtent centres = kNothing;
  for (std::size_t i = 0; i < entries.size(); i += entries.size() / kSample + 1) {
    centres.join(centre(entries[i].box));
  }
  const int axis =
      std::ranges::max({0, 1, 2}, {}, [&](int a) { return centres.hi[a] - centres.lo[a]; });
  const std::size_t cut = entries.size() * (parts / 2) / parts;
  std::ranges::nth_element(entries, entries.begin() + static_cast<std::ptrdiff_t>(cut), {},
                           [axis](const Entry& entry) { return centre(entry.box, axis); });
  divide(parent, entries.first(cut), parts / 2);
  divide(parent, entries.subspan(cut), parts - parts / 2);
}

}  // namespace lss::watch

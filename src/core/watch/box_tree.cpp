#include "core/watch/box_tree.h"

#include "core/serialized.h"

namespace lss::watch {
namespace {

constexpr float kFar = std::numeric_limits<float>::infinity();

float below(double value) {
  constexpr double kMost = std::numeric_limits<float>::max();
  if (value > -kMost && value < kMost) return static_cast<float>(float_below(value));
  return value > 0 ? static_cast<float>(kMost) : -kFar;
}

ExtentOf<float> around(const Extent& box) {
  return {{below(box.lo[0]), below(box.lo[1]), below(box.lo[2])},
          {-below(-box.hi[0]), -below(-box.hi[1]), -below(-box.hi[2])}};
}

float centre(const ExtentOf<float>& box, int axis) {
  const float middle = box.lo[axis] / 2 + box.hi[axis] / 2;
  return std::isfinite(middle) ? middle : 0;
}

constexpr ExtentOf<float> kNothing{{kFar, kFar, kFar}, {-kFar, -kFar, -kFar}};

}  // namespace

BoxTree::Entry& BoxTree::entry_of(std::uint32_t item) {
  return *std::ranges::find(buckets_[nodes_[homes_[item].leaf].bucket], item, &Entry::item);
}

void BoxTree::put(std::uint32_t item, std::uint32_t group, const Extent& box) {
  if (item >= homes_.size()) homes_.resize(item + 1);
  if (group >= roots_.size()) roots_.resize(group + 1);
  Root& root = roots_[group];
  if (root.node == kNone) {
    root.node = static_cast<std::uint32_t>(nodes_.size());
    nodes_.emplace_back();
    build(root.node, {});
  }
  const Entry entry{around(box), item};
  if (homes_[item].leaf == kNone || homes_[item].group != group || !move_in_place(entry)) {
    remove(item);
    homes_[item].group = group;
    insert(root.node, entry);
  }
  if (++root.changes > 4 * nodes_[root.node].count + kBucket) {
    root.changes = 0;
    rebuild(root.node, nullptr);
  }
}

bool BoxTree::move_in_place(const Entry& entry) {
  std::uint32_t node = homes_[entry.item].leaf;
  for (int a = 0; a < 3; ++a) {
    const float middle = centre(entry.box, a);
    if (middle < nodes_[node].box.lo[a] || middle > nodes_[node].box.hi[a]) return false;
  }
  entry_of(entry.item) = entry;
  for (; node != kNone; node = nodes_[node].parent) {
    const SmallExtent before = nodes_[node].box;
    nodes_[node].box.join(entry.box);
    if (nodes_[node].box == before) break;
  }
  return true;
}

void BoxTree::remove(std::uint32_t item) {
  if (item >= homes_.size() || homes_[item].leaf == kNone) return;
  const std::uint32_t leaf = homes_[item].leaf;
  entry_of(item) = buckets_[nodes_[leaf].bucket][nodes_[leaf].count - 1];
  for (std::uint32_t node = leaf; node != kNone; node = nodes_[node].parent) --nodes_[node].count;
  homes_[item].leaf = kNone;
}

void BoxTree::insert(std::uint32_t root, const Entry& entry) {
  for (std::uint32_t at = root;;) {
    Node& node = nodes_[at];
    if (node.is_leaf() && node.count == kBucket) return rebuild(at, &entry);
    node.box.join(entry.box);
    if (node.is_leaf()) {
      buckets_[node.bucket][node.count++] = entry;
      homes_[entry.item].leaf = at;
      return;
    }
    const float middle = centre(entry.box, node.axis);
    const std::uint32_t first = node.children;
    const bool second =
        middle == node.split ? nodes_[first + 1].count < nodes_[first].count : middle > node.split;
    const std::uint32_t child = first + (second ? 1 : 0);
    if (std::uint64_t{5} * nodes_[child].count > std::uint64_t{4} * node.count ||
        node.count < kBucket / 2) {
      return rebuild(at, &entry);
    }
    ++node.count;
    at = child;
  }
}

void BoxTree::rebuild(std::uint32_t node, const Entry* with) {
  loose_.clear();
  if (with != nullptr) loose_.push_back(*with);
  take_apart(node);
  build(node, loose_);
}

void BoxTree::take_apart(std::uint32_t node) {
  const Node& it = nodes_[node];
  if (it.is_leaf()) {
    const std::span<const Entry> entries = std::span(buckets_[it.bucket]).first(it.count);
    loose_.insert(loose_.end(), entries.begin(), entries.end());
    free_buckets_.push_back(it.bucket);
    return;
  }
  take_apart(it.children);
  take_apart(it.children + 1);
  free_children_.push_back(it.children);
}

std::uint32_t BoxTree::new_children() {
  if (free_children_.empty()) {
    nodes_.resize(nodes_.size() + 2);
    return static_cast<std::uint32_t>(nodes_.size() - 2);
  }
  const std::uint32_t first = free_children_.back();
  free_children_.pop_back();
  return first;
}

// Leaves get some room to spare.
void BoxTree::build(std::uint32_t node, std::span<Entry> entries) {
  Node made{.box = kNothing,
            .count = static_cast<std::uint32_t>(entries.size()),
            .parent = nodes_[node].parent};
  if (entries.size() <= kBucket * 3 / 4) {
    if (free_buckets_.empty()) {
      free_buckets_.push_back(static_cast<std::uint32_t>(buckets_.size()));
      buckets_.emplace_back();
    }
    made.bucket = free_buckets_.back();
    free_buckets_.pop_back();
    std::ranges::copy(entries, buckets_[made.bucket].begin());
    for (const Entry& entry : entries) {
      made.box.join(entry.box);
      homes_[entry.item].leaf = node;
    }
    nodes_[node] = made;
    return;
  }
  SmallExtent centres = kNothing;
  for (const Entry& entry : entries) {
    const std::array middle = {centre(entry.box, 0), centre(entry.box, 1), centre(entry.box, 2)};
    centres.join({middle, middle});
    made.box.join(entry.box);
  }
  const auto spread = [&](int axis) { return centres.hi[axis] - centres.lo[axis]; };
  made.axis = std::ranges::max({0, 1, 2}, {}, spread);
  const std::size_t half = entries.size() / 2;
  const auto place = [axis = made.axis](const Entry& entry) { return centre(entry.box, axis); };
  std::ranges::nth_element(entries, entries.begin() + static_cast<std::ptrdiff_t>(half), {}, place);
  made.split = place(entries[half]);
  made.children = new_children();
  nodes_[node] = made;
  nodes_[made.children].parent = nodes_[made.children + 1].parent = node;
  build(made.children, entries.first(half));
  build(made.children + 1, entries.subspan(half));
}

}  // namespace lss::watch

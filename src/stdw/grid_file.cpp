// How the grid file changes. Its searches are in grid_search.cpp.
#include "stdw/grid_file.h"

#include <algorithm>
#include <limits>
#include <stdexcept>
#include <utility>

namespace stdw {
namespace {

constexpr double kMaxCoordinate = 1e100;  // squares of distances stay finite
// A split that cuts more than one object in this many copies more than it parts.
constexpr std::size_t kObjectsPerCut = 4;
// Past this many listings an object, splits may cut none, which keeps memory linear.
constexpr std::size_t kMaxListings = 6;

}  // namespace

GridFile::GridFile(std::size_t dims, std::optional<Precision> precision,
                   std::size_t bucket_capacity)
    : precision_(precision), bucket_capacity_(bucket_capacity), regions_(dims), boxes_(dims) {
  if (dims == 0 || bucket_capacity == 0) {
    throw std::invalid_argument("a grid file needs a dimension and room in its buckets");
  }
  nodes_.push_back(new_leaf());
  regions_.push_back(Box(std::vector<double>(dims, 0), std::vector<double>(dims, 1)));
}

void GridFile::check(BoxView box) const {
  if (box.dims() != boxes_.dims()) {
    throw std::invalid_argument("the box has other dimensions than the grid file");
  }
  const double limit = precision_ ? precision_->limit() : kMaxCoordinate;
  for (std::size_t axis = 0; axis < box.dims(); ++axis) {
    const bool ordered =
        -limit <= box.lo(axis) && box.lo(axis) <= box.hi(axis) && box.hi(axis) <= limit;
    if (!ordered) {
      throw std::invalid_argument("the box is inside out or out of range");
    }
  }
}

void GridFile::insert(ObjectId id, BoxView box) {
  check(box);
  if (contains(id)) {
    throw std::invalid_argument("the object is in the grid file already");
  }
  if (id >= present_.size()) {
    const Box kept(box);  // it may be a view into `boxes_`
    present_.resize(std::size_t{id} + 1);
    boxes_.resize(present_.size());
    boxes_.set(id, kept);
  } else {
    boxes_.set(id, box);
  }
  present_[id] = true;
  ++size_;
  cover(boxes_[id]);
  relist(id, std::nullopt, boxes_[id]);
  split_overflowing();
}

void GridFile::update(ObjectId id, BoxView box) {
  check(box);
  if (!contains(id)) {
    throw std::invalid_argument("the object to update is not in the grid file");
  }
  cover(box);
  relist(id, boxes_[id], box);
  boxes_.set(id, box);
  split_overflowing();
}

void GridFile::erase(ObjectId id) {
  if (!contains(id)) {
    throw std::invalid_argument("the object to erase is not in the grid file");
  }
  relist(id, boxes_[id], std::nullopt);
  present_[id] = false;
  --size_;
}

GridFile::Node GridFile::new_leaf() {
  buckets_.push_back({{}, bucket_capacity_});
  return {0, kLeaf, static_cast<std::uint32_t>(buckets_.size() - 1)};
}

void GridFile::cover(BoxView box) {
  for (std::size_t axis = 0; axis < box.dims(); ++axis) {
    while (box.lo(axis) < regions_[0].lo(axis)) {
      double_space(axis, false);
    }
    while (box.hi(axis) >= regions_[0].hi(axis)) {
      double_space(axis, true);
    }
  }
}

// The old directory becomes one half of the new one.
void GridFile::double_space(std::size_t axis, bool upwards) {
  Box space(regions_[0]);
  const double lo = space.lo(axis);
  const double hi = space.hi(axis);
  space.set(axis, upwards ? lo : lo - (hi - lo), upwards ? hi + (hi - lo) : hi);
  regions_.set(0, space);
  const Node root = nodes_[0];
  if (root.axis != kLeaf) {
    const Node empty = new_leaf();
    halve(0, axis, upwards ? hi : lo, upwards ? root : empty, upwards ? empty : root);
  }
}

void GridFile::halve(std::uint32_t node, std::size_t axis, double boundary, Node lower,
                     Node upper) {
  nodes_[node] = {boundary, static_cast<std::uint32_t>(axis),
                  static_cast<std::uint32_t>(nodes_.size())};
  nodes_.push_back(lower);
  nodes_.push_back(upper);
  Box half(regions_[node]);
  const double hi = half.hi(axis);
  half.set(axis, half.lo(axis), boundary);
  regions_.push_back(half);
  half.set(axis, boundary, hi);
  regions_.push_back(half);
}

// One descent serves both boxes, so a move within a bucket touches no bucket at all.
void GridFile::relist(ObjectId id, std::optional<BoxView> before, std::optional<BoxView> after) {
  const BoxView old_box = before ? *before : *after;
  const BoxView new_box = after.value_or(old_box);
  visits_.assign(1, {0, before.has_value(), after.has_value()});
  while (!visits_.empty()) {
    Visit visit = visits_.back();
    visits_.pop_back();
    Node node = nodes_[visit.node];
    while (node.axis != kLeaf) {
      const Visit lower{node.index, visit.before && old_box.lo(node.axis) < node.boundary,
                        visit.after && new_box.lo(node.axis) < node.boundary};
      const Visit upper{node.index + 1, visit.before && old_box.hi(node.axis) >= node.boundary,
                        visit.after && new_box.hi(node.axis) >= node.boundary};
      const bool in_lower = lower.before || lower.after;
      if (in_lower && (upper.before || upper.after)) {
        visits_.push_back(upper);
      }
      visit = in_lower ? lower : upper;
      node = nodes_[visit.node];
    }
    if (visit.before == visit.after) {
      continue;
    }
    Bucket& bucket = buckets_[node.index];
    if (visit.before) {
      *std::ranges::find(bucket.ids, id) = bucket.ids.back();
      bucket.ids.pop_back();
      --listings_;
      continue;
    }
    bucket.ids.push_back(id);
    ++listings_;
    if (bucket.ids.size() > bucket.limit) {
      overflowing_.push_back(visit.node);
    }
  }
}

// The longest side along which halving can part some of the objects and cuts few of them.
std::optional<std::size_t> GridFile::split_axis(std::uint32_t leaf) const {
  const BoxView region = regions_[leaf];
  const std::vector<ObjectId>& ids = buckets_[nodes_[leaf].index].ids;
  const std::size_t most_cut = listings_ > kMaxListings * size_ ? 0 : ids.size() / kObjectsPerCut;
  std::optional<std::size_t> best;
  for (std::size_t axis = 0; axis < region.dims(); ++axis) {
    const double middle = region.centre(axis);
    if ((best && region.side(axis) <= region.side(*best)) || middle <= region.lo(axis) ||
        middle >= region.hi(axis)) {
      continue;
    }
    std::size_t cut = 0;
    double last_start = -std::numeric_limits<double>::infinity();
    double first_end = std::numeric_limits<double>::infinity();
    for (const ObjectId id : ids) {
      const BoxView box = boxes_[id];
      cut += static_cast<std::size_t>(box.lo(axis) < middle && box.hi(axis) >= middle);
      last_start = std::max(last_start, box.lo(axis));
      first_end = std::min(first_end, box.hi(axis));
    }
    if (first_end < last_start && cut <= most_cut) {
      best = axis;
    }
  }
  return best;
}

void GridFile::split_overflowing() {
  while (!overflowing_.empty()) {
    const std::uint32_t leaf = overflowing_.back();
    overflowing_.pop_back();
    const Node lower = nodes_[leaf];
    if (buckets_[lower.index].ids.size() <= buckets_[lower.index].limit) {
      continue;
    }
    const std::optional<std::size_t> axis = split_axis(leaf);
    if (!axis) {
      // Objects that lie on top of each other stay together. Doubling makes the tries rare.
      buckets_[lower.index].limit = 2 * buckets_[lower.index].ids.size();
      continue;
    }
    const double middle = regions_[leaf].centre(*axis);
    const Node upper = new_leaf();
    const Bucket old = std::exchange(buckets_[lower.index], {{}, bucket_capacity_});
    for (const ObjectId id : old.ids) {
      if (boxes_[id].lo(*axis) < middle) {
        buckets_[lower.index].ids.push_back(id);
      }
      if (boxes_[id].hi(*axis) >= middle) {
        buckets_[upper.index].ids.push_back(id);
      }
    }
    listings_ +=
        buckets_[lower.index].ids.size() + buckets_[upper.index].ids.size() - old.ids.size();
    halve(leaf, *axis, middle, lower, upper);
    overflowing_.push_back(nodes_[leaf].index);
    overflowing_.push_back(nodes_[leaf].index + 1);
  }
}

}  // namespace stdw

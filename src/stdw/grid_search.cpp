// The grid file's searches. An object is listed in every bucket that it meets, so each search
// picks one point of it, and only the bucket that holds that point reports it.
#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <queue>
#include <stdexcept>
#include <utility>

#include "stdw/grid_file.h"

namespace stdw {
namespace {

// Holds the sum of kMaxDims squares of 51 bits each.
__extension__ using Wide = __int128;

// The point that stands for a box is the one nearest to `point`.
bool reports(BoxView region, BoxView box, std::span<const double> point) {
  for (std::size_t axis = 0; axis < point.size(); ++axis) {
    const double nearest = std::clamp(point[axis], box.lo(axis), box.hi(axis));
    if (nearest < region.lo(axis) || nearest >= region.hi(axis)) {
      return false;
    }
  }
  return true;
}

double square_distance(BoxView box, std::span<const double> point) {
  double square = 0;
  for (std::size_t axis = 0; axis < point.size(); ++axis) {
    const double gap = std::clamp(point[axis], box.lo(axis), box.hi(axis)) - point[axis];
    square += gap * gap;
  }
  return square;
}

Wide square_ticks(BoxView box, std::span<const double> point, Precision precision) {
  Wide square = 0;
  for (std::size_t axis = 0; axis < point.size(); ++axis) {
    const double nearest = std::clamp(point[axis], box.lo(axis), box.hi(axis));
    const Wide gap = precision.ticks(nearest) - precision.ticks(point[axis]);
    square += gap * gap;
  }
  return square;
}

template <typename Distance>
Neighbours rank(std::vector<std::pair<Distance, ObjectId>> found, std::size_t k) {
  std::sort(found.begin(), found.end());
  const bool tie = found.size() > k && found[k].first == found[k - 1].first;
  Neighbours result;
  for (std::size_t i = 0; i < found.size(); ++i) {
    if (tie && found[i].first == found[k].first) {
      result.may.push_back(found[i].second);
    } else if (i < k) {
      result.must.push_back(found[i].second);
    }
  }
  return result;
}

// Marking ids off is faster than comparing them once they are a fair share of all there are.
void sort_ids(std::vector<ObjectId>& ids, std::size_t id_limit) {
  if (ids.size() < id_limit / 32) {
    std::ranges::sort(ids);
    return;
  }
  std::vector<bool> marked(id_limit);
  for (const ObjectId id : ids) {
    marked[id] = true;
  }
  ids.clear();
  for (std::size_t id = 0; id < id_limit; ++id) {
    if (marked[id]) {
      ids.push_back(static_cast<ObjectId>(id));
    }
  }
}

}  // namespace

bool Neighbours::accepts(std::span<const ObjectId> ids, std::size_t k) const {
  std::vector<ObjectId> given(ids.begin(), ids.end());
  std::vector<ObjectId> needed = must;
  std::ranges::sort(given);
  std::ranges::sort(needed);
  std::vector<ObjectId> chosen;
  std::ranges::set_difference(given, needed, std::back_inserter(chosen));
  return given.size() == std::min(k, must.size() + may.size()) &&
         std::ranges::includes(given, needed) && std::ranges::includes(may, chosen);
}

std::vector<ObjectId> GridFile::range(BoxView window) const {
  check(window);
  std::vector<ObjectId> found;
  std::vector<std::uint32_t> pending{0};
  while (!pending.empty()) {
    const std::uint32_t index = pending.back();
    pending.pop_back();
    const Node node = nodes_[index];
    if (node.axis != kLeaf) {
      if (window.lo(node.axis) < node.boundary) {
        pending.push_back(node.index);
      }
      if (window.hi(node.axis) >= node.boundary) {
        pending.push_back(node.index + 1);
      }
      continue;
    }
    for (const ObjectId id : buckets_[node.index].ids) {
      if (intersects(boxes_[id], window) && reports(regions_[index], boxes_[id], window.lower())) {
        found.push_back(id);
      }
    }
  }
  sort_ids(found, present_.size());
  return found;
}

// Visits buckets nearest first. Returns at least all that are no farther than the k-th object.
std::vector<GridFile::Candidate> GridFile::candidates(std::span<const double> point,
                                                      std::size_t k) const {
  // Doubles may order two distances otherwise than their decimals do, but only within this.
  const double margin =
      precision_ ? precision_->tick() * std::sqrt(static_cast<double>(point.size())) : 0;
  double reach = std::numeric_limits<double>::infinity();
  std::vector<Candidate> found;
  std::priority_queue<double> best;  // the k least squares so far
  using Pending = std::pair<double, std::uint32_t>;
  std::priority_queue<Pending, std::vector<Pending>, std::greater<>> pending;
  pending.emplace(0, 0);
  while (!pending.empty() && pending.top().first <= reach) {
    const std::uint32_t index = pending.top().second;
    pending.pop();
    const Node node = nodes_[index];
    if (node.axis != kLeaf) {
      pending.emplace(square_distance(regions_[node.index], point), node.index);
      pending.emplace(square_distance(regions_[node.index + 1], point), node.index + 1);
      continue;
    }
    for (const ObjectId id : buckets_[node.index].ids) {
      const double square = square_distance(boxes_[id], point);
      if (square > reach || !reports(regions_[index], boxes_[id], point)) {
        continue;
      }
      found.push_back({square, id});
      best.push(square);
      if (best.size() > k) {
        best.pop();
      }
      if (best.size() == k) {
        const double radius = std::sqrt(best.top()) + margin;
        reach = std::max(best.top(), radius * radius) * (1 + 1e-12);
      }
    }
  }
  std::erase_if(found, [&](const Candidate& candidate) { return candidate.square > reach; });
  return found;
}

Neighbours GridFile::nearest(std::span<const double> point, std::size_t k) const {
  const std::vector<double> corner(point.begin(), point.end());
  check(Box(corner, corner));
  if (k == 0) {
    return {};
  }
  std::vector<std::pair<Wide, ObjectId>> exact;
  std::vector<std::pair<double, ObjectId>> plain;
  for (const auto& [square, id] : candidates(point, k)) {
    if (precision_) {
      exact.emplace_back(square_ticks(boxes_[id], point, *precision_), id);
    } else {
      plain.emplace_back(square, id);
    }
  }
  return precision_ ? rank(std::move(exact), k) : rank(std::move(plain), k);
}

}  // namespace stdw

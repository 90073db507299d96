#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "stdw/box.h"
#include "stdw/precision.h"

namespace stdw {

// The answer to a kNN query: all of `must`, filled up to k with any of `may`. `may` holds the
// objects that tie for the last places, and is empty unless there are more of them than places.
struct Neighbours {
  std::vector<ObjectId> must;  // nearest first; at equal distances, by id
  std::vector<ObjectId> may;   // by id

  // Whether `ids`, in any order, is a right answer to the query for `k` neighbours.
  [[nodiscard]] bool accepts(std::span<const ObjectId> ids, std::size_t k) const;
  bool operator==(const Neighbours&) const = default;
};

// A grid file for regions with a binary-radix bucket-region (BR²) directory: a binary tree whose
// nodes halve their region along one axis, and whose leaves are buckets. An object is listed in
// every bucket that it meets. The space doubles when an object falls outside it.
//
// Memory is linear in the largest id. Queries may run in several threads while nothing changes.
class GridFile {
 public:
  // With a precision, coordinates are taken as the decimals that they print as, so ties in
  // distance are exact; they must be snapped. Without one, distances are compared as doubles.
  explicit GridFile(std::size_t dims, std::optional<Precision> precision = std::nullopt,
                    std::size_t bucket_capacity = 64);

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t buckets() const { return buckets_.size(); }
  [[nodiscard]] bool contains(ObjectId id) const { return id < present_.size() && present_[id]; }
  // Of an object that is present; valid until the next change.
  [[nodiscard]] BoxView box(ObjectId id) const { return boxes_[id]; }

  // These throw std::invalid_argument, and change nothing, if the object is present (insert) or
  // absent (update, erase), or if the box is inside out, not finite or of other dimensions.
  void insert(ObjectId id, BoxView box);
  void update(ObjectId id, BoxView box);
  void erase(ObjectId id);

  // The objects that meet or touch the window, by id.
  [[nodiscard]] std::vector<ObjectId> range(BoxView window) const;
  // The k objects whose boxes come nearest to the point, or all if there are fewer.
  [[nodiscard]] Neighbours nearest(std::span<const double> point, std::size_t k) const;

 private:
  static constexpr std::uint32_t kLeaf = UINT32_MAX;

  struct Node {
    double boundary = 0;  // the upper half starts here
    std::uint32_t axis = kLeaf;
    std::uint32_t index = 0;  // of a leaf's bucket, or of the lower child; the upper one is next
  };
  struct Bucket {
    std::vector<ObjectId> ids;
    std::size_t limit = 0;  // a split is tried above this
  };
  struct Candidate {
    double square;  // of the distance
    ObjectId id;
  };
  // A node that an object is in before a change, after it, or both.
  struct Visit {
    std::uint32_t node;
    bool before;
    bool after;
  };

  void check(BoxView box) const;
  void cover(BoxView box);
  void double_space(std::size_t axis, bool upwards);
  void relist(ObjectId id, std::optional<BoxView> before, std::optional<BoxView> after);
  void split_overflowing();
  [[nodiscard]] std::optional<std::size_t> split_axis(std::uint32_t leaf) const;
  void halve(std::uint32_t node, std::size_t axis, double boundary, Node lower, Node upper);
  Node new_leaf();
  [[nodiscard]] std::vector<Candidate> candidates(std::span<const double> point,
                                                  std::size_t k) const;

  std::optional<Precision> precision_;
  std::size_t bucket_capacity_;
  std::vector<Node> nodes_;  // the root is first
  BoxList regions_;          // of the nodes; each leaves out its upper sides
  std::vector<Bucket> buckets_;
  BoxList boxes_;  // by id
  std::vector<bool> present_;
  std::size_t size_ = 0;
  std::size_t listings_ = 0;                // ids in all buckets together
  std::vector<Visit> visits_;               // scratch
  std::vector<std::uint32_t> overflowing_;  // scratch: leaves to split
};

}  // namespace stdw

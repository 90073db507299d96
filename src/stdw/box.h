#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace stdw {

// Objects are numbered from 1 without gaps, so tables are indexed by id.
using ObjectId = std::uint32_t;

inline constexpr std::size_t kMaxDims = 256;
inline constexpr std::size_t kMaxObjects = 1'000'000'000;

// A closed box that lives elsewhere: the lower corner, then the upper one. A point has both equal.
class BoxView {
 public:
  explicit BoxView(std::span<const double> corners) : corners_(corners) {}

  [[nodiscard]] std::size_t dims() const { return corners_.size() / 2; }
  [[nodiscard]] double lo(std::size_t axis) const { return corners_[axis]; }
  [[nodiscard]] double hi(std::size_t axis) const { return corners_[dims() + axis]; }
  [[nodiscard]] double centre(std::size_t axis) const { return (lo(axis) + hi(axis)) / 2; }
  [[nodiscard]] double side(std::size_t axis) const { return hi(axis) - lo(axis); }
  [[nodiscard]] std::span<const double> lower() const { return corners_.first(dims()); }
  [[nodiscard]] std::span<const double> upper() const { return corners_.last(dims()); }
  [[nodiscard]] std::span<const double> corners() const { return corners_; }
  [[nodiscard]] bool is_point() const { return std::ranges::equal(lower(), upper()); }

 private:
  std::span<const double> corners_;
};

// A box that owns its corners. Hot paths fill one in place, so that they allocate nothing.
class Box {
 public:
  Box() = default;
  explicit Box(std::size_t dims) : corners_(2 * dims) {}
  explicit Box(BoxView other) : corners_(other.corners().begin(), other.corners().end()) {}
  Box(std::vector<double> lower, const std::vector<double>& upper) : corners_(std::move(lower)) {
    corners_.insert(corners_.end(), upper.begin(), upper.end());
  }

  // NOLINTNEXTLINE(google-explicit-constructor): converts as a string does to a string_view.
  operator BoxView() const { return view(); }
  [[nodiscard]] BoxView view() const { return BoxView(corners_); }
  [[nodiscard]] std::size_t dims() const { return corners_.size() / 2; }
  [[nodiscard]] double lo(std::size_t axis) const { return corners_[axis]; }
  [[nodiscard]] double hi(std::size_t axis) const { return corners_[dims() + axis]; }

  void resize(std::size_t dims) { corners_.resize(2 * dims); }
  void set(std::size_t axis, double lo, double hi) {
    corners_[axis] = lo;
    corners_[dims() + axis] = hi;
  }
  // Grows to hold `other` too.
  void include(BoxView other) {
    for (std::size_t axis = 0; axis < dims(); ++axis) {
      set(axis, std::min(lo(axis), other.lo(axis)), std::max(hi(axis), other.hi(axis)));
    }
  }

  bool operator==(const Box&) const = default;

 private:
  std::vector<double> corners_;
};

// Boxes of one dimensionality, end to end in one allocation.
class BoxList {
 public:
  explicit BoxList(std::size_t dims) : stride_(2 * dims) {}

  [[nodiscard]] std::size_t dims() const { return stride_ / 2; }
  [[nodiscard]] std::size_t size() const { return size_; }
  BoxView operator[](std::size_t index) const {
    return BoxView(std::span(corners_).subspan(index * stride_, stride_));
  }

  void resize(std::size_t size) {
    corners_.resize(size * stride_);
    size_ = size;
  }
  void set(std::size_t index, BoxView box) {
    std::ranges::copy(box.corners(), &corners_[index * stride_]);
  }
  // `box` must not be a view into this list.
  void push_back(BoxView box) {
    corners_.insert(corners_.end(), box.corners().begin(), box.corners().end());
    ++size_;
  }

 private:
  std::size_t stride_;
  std::size_t size_ = 0;
  std::vector<double> corners_;
};

// Touching counts.
inline bool intersects(BoxView a, BoxView b) {
  for (std::size_t axis = 0; axis < a.dims(); ++axis) {
    if (a.hi(axis) < b.lo(axis) || b.hi(axis) < a.lo(axis)) {
      return false;
    }
  }
  return true;
}

}  // namespace stdw

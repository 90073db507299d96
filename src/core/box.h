#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace lss {

// The core is written for any number of dimensions up to this one.
constexpr int kMaxDims = 4;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

using Point = std::array<double, kMaxDims>;

constexpr Point filled(double value) {
  Point point{};
  point.fill(value);
  return point;
}

// A closed box. It is unbounded along every axis that has not been set, so that boxes of
// different dimensions can be compared.
struct Box {
  Point lo = filled(-kInfinity);
  Point hi = filled(kInfinity);

  static Box planar(double xmin, double ymin, double xmax, double ymax) {
    Box box;
    box.set(0, xmin, xmax);
    box.set(1, ymin, ymax);
    return box;
  }
  static Box nothing() { return {filled(kInfinity), filled(-kInfinity)}; }

  void set(int axis, double from, double to) {
    lo[axis] = from;
    hi[axis] = to;
  }
  double size(int axis) const { return hi[axis] - lo[axis]; }
  double centre(int axis) const { return lo[axis] / 2 + hi[axis] / 2; }
  bool bounded(int axis) const { return std::isfinite(lo[axis]) && std::isfinite(hi[axis]); }

  bool contains(const Box& other) const {
    int misses = 0;
    for (int a = 0; a < kMaxDims; ++a) {
      misses |=
          static_cast<int>(!(lo[a] <= other.lo[a])) | static_cast<int>(!(other.hi[a] <= hi[a]));
    }
    return misses == 0;
  }
  bool overlaps(const Box& other) const {
    int misses = 0;
    for (int a = 0; a < kMaxDims; ++a) {
      misses |= static_cast<int>(lo[a] > other.hi[a]) | static_cast<int>(other.lo[a] > hi[a]);
    }
    return misses == 0;
  }

  Box joined(const Box& other) const {
    Box box;
    for (int a = 0; a < kMaxDims; ++a) {
      box.set(a, std::min(lo[a], other.lo[a]), std::max(hi[a], other.hi[a]));
    }
    return box;
  }
  Box expanded(double by) const {
    Box box;
    for (int a = 0; a < kMaxDims; ++a) box.set(a, lo[a] - by, hi[a] + by);
    return box;
  }
  // The same box, unbounded along all but its first `dims` axes.
  Box projected(int dims) const {
    Box box;
    for (int a = 0; a < dims; ++a) box.set(a, lo[a], hi[a]);
    return box;
  }

  // The least distance between a point of this box and a point of the other.
  double distance(const Box& other) const {
    double sum = 0;
    for (int a = 0; a < kMaxDims; ++a) {
      const double gap = std::max(0.0, std::max(lo[a] - other.hi[a], other.lo[a] - hi[a]));
      sum += gap * gap;
    }
    return std::sqrt(sum);
  }
  // The greatest distance from `point` to a point of this box, along the first `dims` axes.
  double farthest(const Point& point, int dims) const {
    double sum = 0;
    for (int a = 0; a < dims; ++a) {
      const double gap = std::max(point[a] - lo[a], hi[a] - point[a]);
      sum += gap * gap;
    }
    return std::sqrt(sum);
  }

  bool operator==(const Box&) const = default;
};

// How far a box's centre has moved; 0 along unbounded axes.
inline Point displacement(const Box& from, const Box& to) {
  Point step{};
  for (int a = 0; a < kMaxDims; ++a) {
    if (from.bounded(a) && to.bounded(a)) step[a] = to.centre(a) - from.centre(a);
  }
  return step;
}

}  // namespace lss

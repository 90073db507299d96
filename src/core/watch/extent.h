// Boxes in the space in which a watch looks for neighbours: the plane, where z is 0, or for
// geographies the space around the unit sphere, where a distance is a chord.
#pragma once

#include "core/box.h"

namespace lss::watch {

using Spot = std::array<double, 3>;

inline Spot operator+(const Spot& p, const Spot& q) {
  return {p[0] + q[0], p[1] + q[1], p[2] + q[2]};
}
inline Spot operator-(const Spot& p, const Spot& q) {
  return {p[0] - q[0], p[1] - q[1], p[2] - q[2]};
}
inline Spot operator*(const Spot& p, double by) { return {p[0] * by, p[1] * by, p[2] * by}; }
inline double dot(const Spot& p, const Spot& q) { return p[0] * q[0] + p[1] * q[1] + p[2] * q[2]; }
inline Spot cross(const Spot& p, const Spot& q) {
  return {p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]};
}
inline double length(const Spot& p) { return std::sqrt(dot(p, p)); }

template <class Number>
struct ExtentOf {
  std::array<Number, 3> lo{};
  std::array<Number, 3> hi{};

  void join(const ExtentOf& other) {
    for (int a = 0; a < 3; ++a) {
      lo[a] = std::min(lo[a], other.lo[a]);
      hi[a] = std::max(hi[a], other.hi[a]);
    }
  }
  ExtentOf expanded(Number by) const {
    return {{lo[0] - by, lo[1] - by, lo[2] - by}, {hi[0] + by, hi[1] + by, hi[2] + by}};
  }
  template <class Other>
  double squared_distance(const ExtentOf<Other>& other) const {
    double sum = 0;
    for (int a = 0; a < 3; ++a) {
      const double gap =
          std::max(0.0, std::max(double{lo[a]} - other.hi[a], double{other.lo[a]} - hi[a]));
      sum += gap * gap;
    }
    return sum;
  }
  double distance(const ExtentOf& other) const { return std::sqrt(squared_distance(other)); }

  bool operator==(const ExtentOf&) const = default;
};

using Extent = ExtentOf<double>;

inline Extent extent_of(const Spot& spot) { return {spot, spot}; }
inline Extent everywhere() { return Extent().expanded(kInfinity); }

}  // namespace lss::watch

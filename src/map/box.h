#pragma once

#include <algorithm>
#include <limits>

namespace lssmap {

constexpr double kMaxCoordinate = 1e30;  // the boxes of PostGIS are float4

// A rectangle with its edges. It is empty until something is added.
struct Box {
  double x0 = std::numeric_limits<double>::infinity();
  double y0 = x0;
  double x1 = -std::numeric_limits<double>::infinity();
  double y1 = x1;

  bool operator==(const Box&) const = default;

  [[nodiscard]] bool is_empty() const { return x0 > x1; }
  [[nodiscard]] double width() const { return x1 - x0; }
  [[nodiscard]] double height() const { return y1 - y0; }
  [[nodiscard]] bool meets(const Box& other) const {
    return x0 <= other.x1 && other.x0 <= x1 && y0 <= other.y1 && other.y0 <= y1;
  }
  [[nodiscard]] bool holds(const Box& other) const {
    return x0 <= other.x0 && other.x1 <= x1 && y0 <= other.y0 && other.y1 <= y1;
  }
  [[nodiscard]] Box widened(double share) const {
    const double margin = share * std::max(width(), height());
    return {x0 - margin, y0 - margin, x1 + margin, y1 + margin};
  }

  void add(const Box& other) {
    *this = {std::min(x0, other.x0), std::min(y0, other.y0), std::max(x1, other.x1),
             std::max(y1, other.y1)};
  }
  void add(double x, double y) { add({x, y, x, y}); }
};

}  // namespace lssmap

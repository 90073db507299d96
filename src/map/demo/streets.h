// The plan of the generated city, in metres: streets on a bent grid, a river with bridges, parks
// and zones.
#pragma once

#include <string>
#include <vector>

#include "stdw/random.h"

namespace lssmap::demo {

struct Point {
  double x = 0;
  double y = 0;
};

double distance(Point a, Point b);

struct Feature {
  std::string name;
  std::string colour;
  std::string wkt;
};

class Streets {
 public:
  explicit Streets(stdw::Random& random);

  [[nodiscard]] Point place(int corner) const { return places_[corner]; }
  [[nodiscard]] const std::vector<int>& neighbours(int corner) const { return neighbours_[corner]; }
  // One that can be reached from all others that this gives.
  [[nodiscard]] int any_corner(stdw::Random& random) const {
    return connected_[random.below(connected_.size())];
  }
  // The corners after `from`, up to `to`, by the fewest streets.
  [[nodiscard]] std::vector<int> route(int from, int to) const;

  [[nodiscard]] std::vector<Feature> lines() const;
  static std::vector<Feature> land();
  static std::vector<Feature> zones();

 private:
  // For each corner the next one on the way to `goal`; -1 where there is no way.
  [[nodiscard]] std::vector<int> ways_to(int goal) const;

  std::vector<Point> places_;
  std::vector<std::vector<int>> neighbours_;
  std::vector<int> connected_;
};

}  // namespace lssmap::demo

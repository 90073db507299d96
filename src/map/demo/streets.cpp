#include "map/demo/streets.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace lssmap::demo {
namespace {

// The plan is laid out in blocks, and then bent.
constexpr int kColumns = 45;
constexpr int kRows = 31;
constexpr double kBlock = 140;
constexpr int kAvenueEvery = 4;  // only avenues have bridges, and none has a gap
constexpr double kRiverHalfWidth = 0.62;

struct Blocks {
  const char* name;
  double x0, y0, x1, y1;

  [[nodiscard]] bool holds(Point p) const { return p.x > x0 && p.x < x1 && p.y > y0 && p.y < y1; }
};

constexpr std::array kParks{Blocks{"West Park", 8, 16, 12, 20}, Blocks{"Common", 24, 20, 28, 24},
                            Blocks{"Botanic Garden", 28, 4, 32, 8}, Blocks{"Green", 16, 4, 18, 8}};
constexpr std::array kZones{Blocks{"Station", 15.5, 21.5, 20.5, 24.5},
                            Blocks{"Harbour", 5.5, 6.5, 11.5, 10.5},
                            Blocks{"University", 32.5, 9.5, 38.5, 13.5}};

Point bent(Point p) {
  return {kBlock * (p.x + 1.1 * std::sin(p.y / 5.5 + 0.6) + 0.5 * std::sin(p.x / 4)),
          kBlock * (p.y + 1.2 * std::sin(p.x / 7 + 2) + 0.4 * std::sin(p.y / 3))};
}

double river_at(double x) { return 10.2 + 0.16 * x + 2.1 * std::sin(x / 4.6 - 0.4); }

bool is_in_town(Point p) {
  const double x = p.x / (kColumns - 1) * 2 - 1;
  const double y = p.y / (kRows - 1) * 2 - 1;
  return std::pow(std::abs(x), 2.8) + std::pow(std::abs(y), 2.8) <
         1 + 0.16 * std::sin(5 * std::atan2(y, x));
}

Point corner_at(int corner) {
  const auto [row, column] = std::div(corner, kColumns);
  return {double(column), double(row)};
}

bool is_avenue(Point a, Point b) { return int(a.x == b.x ? a.x : a.y) % kAvenueEvery == 0; }

bool has_street(Point a, Point b, stdw::Random& random) {
  const Point middle{(a.x + b.x) / 2, (a.y + b.y) / 2};
  const auto is_wet = [](Point p) { return std::abs(p.y - river_at(p.x)) < kRiverHalfWidth + 0.1; };
  const bool is_bridge = is_wet(a) || is_wet(b) || is_wet(middle);
  return is_in_town(a) && is_in_town(b) &&
         std::ranges::none_of(kParks, [&](const Blocks& park) { return park.holds(middle); }) &&
         (is_avenue(a, b) ? !is_bridge || a.x == b.x : !is_bridge && random.uniform() > 0.13);
}

std::string path_text(const std::vector<Point>& path) {
  std::string text;
  for (const Point& point : path) {
    const Point p = bent(point);
    text += fmt::format("{}{:.1f} {:.1f}", text.empty() ? "" : ",", p.x, p.y);
  }
  return '(' + text + ')';
}

std::string polygon(std::vector<Point> ring) {
  ring.push_back(ring.front());
  return "POLYGON(" + path_text(ring) + ')';
}

// With a vertex at each block, so that it bends with the streets.
std::string polygon(const Blocks& b, double inset) {
  const std::array<Point, 4> corners{{{b.x0 + inset, b.y0 + inset},
                                      {b.x1 - inset, b.y0 + inset},
                                      {b.x1 - inset, b.y1 - inset},
                                      {b.x0 + inset, b.y1 - inset}}};
  std::vector<Point> ring;
  for (std::size_t i = 0; i < corners.size(); ++i) {
    const Point from = corners.at(i);
    const Point to = corners.at((i + 1) % corners.size());
    const int steps = static_cast<int>(std::ceil(distance(from, to)));
    for (double step = 0; step < steps; ++step) {
      ring.push_back(
          {std::lerp(from.x, to.x, step / steps), std::lerp(from.y, to.y, step / steps)});
    }
  }
  return polygon(ring);
}

std::string round_polygon(Point centre, double radius, int corners) {
  std::vector<Point> ring;
  for (int i = 0; i < corners; ++i) {
    const double angle = 2 * std::numbers::pi * (i + 0.3) / corners;
    ring.push_back(
        {centre.x + radius * std::cos(angle), centre.y + 0.85 * radius * std::sin(angle)});
  }
  return polygon(ring);
}

}  // namespace

double distance(Point a, Point b) { return std::hypot(a.x - b.x, a.y - b.y); }

Streets::Streets(stdw::Random& random) : neighbours_(std::size_t{kColumns} * kRows) {
  for (int corner = 0; corner < kColumns * kRows; ++corner) {
    places_.push_back(bent(corner_at(corner)));
    for (const int other : {corner % kColumns > 0 ? corner - 1 : -1, corner - kColumns}) {
      if (other < 0 || !has_street(corner_at(other), corner_at(corner), random)) continue;
      neighbours_[corner].push_back(other);
      neighbours_[other].push_back(corner);
    }
  }
  const std::vector<int> ways =
      ways_to(5 * kAvenueEvery * (kColumns + 1));  // where two avenues meet
  for (int corner = 0; corner < kColumns * kRows; ++corner) {
    if (ways[corner] >= 0) connected_.push_back(corner);
  }
}

std::vector<int> Streets::ways_to(int goal) const {
  std::vector<int> ways(places_.size(), -1);
  std::vector<int> reached{ways[goal] = goal};
  for (std::size_t i = 0; i < reached.size(); ++i) {
    for (const int corner : neighbours_[reached[i]]) {
      if (ways[corner] >= 0) continue;
      ways[corner] = reached[i];
      reached.push_back(corner);
    }
  }
  return ways;
}

std::vector<int> Streets::route(int from, int to) const {
  const std::vector<int> ways = ways_to(to);
  std::vector<int> corners;
  while (from != to) corners.push_back(from = ways[from]);
  return corners;
}

std::vector<Feature> Streets::lines() const {
  std::vector<Feature> features;
  for (const int corner : connected_) {
    for (const int other : neighbours_[corner]) {
      const Point a = corner_at(corner);
      const Point b = corner_at(other);
      if (other > corner)
        features.push_back(
            {"", is_avenue(a, b) ? "#5a6b87" : "#334056", "LINESTRING" + path_text({a, b})});
    }
  }
  return features;
}

std::vector<Feature> Streets::land() {
  std::vector<Point> banks;
  for (const int side : {1, -1}) {
    for (int step = 0; step <= 2 * (kColumns + 1); ++step) {
      const double x = side > 0 ? step / 2.0 - 1 : kColumns - step / 2.0;
      banks.push_back({x, river_at(x) + side * kRiverHalfWidth});
    }
  }
  std::vector<Feature> features{{"", "#2272b8", polygon(banks)}};
  for (const Blocks& park : kParks) features.push_back({park.name, "#3d5e3a", polygon(park, 0.15)});
  return features;
}

std::vector<Feature> Streets::zones() {
  std::vector<Feature> features{{"Old Town", "", round_polygon({22.5, 15.6}, 3.3, 7)},
                                {"Stadium", "", round_polygon({35, 23}, 2.2, 24)}};
  for (const Blocks& zone : kZones) features.push_back({zone.name, "", polygon(zone, 0)});
  return features;
}

}  // namespace lssmap::demo

// A table of moving objects, simulated: keys are kept as the server's writers keep them, and
// cell changes and rows read are counted.
#pragma once

#include <functional>
#include <numbers>
#include <random>
#include <vector>

#include "core/grid.h"
#include "core/tuning/costs.h"
#include "core/tuning/tuner.h"

namespace lss::test {

constexpr double kWorld = 50'000;

struct Object {
  double x = 0;
  double y = 0;
  double size = 0;
  double speed = 0;
  double jitter = 0;  // around a fixed spot
  double heading = 0;

  Point step() const { return {speed * std::cos(heading), speed * std::sin(heading)}; }
  Box box(double dx = 0, double dy = 0) const {
    return Box::planar(x + dx, y + dy, x + dx + size, y + dy + size);
  }
};

struct Dice {
  std::mt19937_64 engine{1};

  double uniform(double lo, double hi) {
    return lo + (hi - lo) * static_cast<double>(engine() >> 11U) * 0x1p-53;
  }
  double normal() {
    return std::sqrt(-2 * std::log(1 - uniform(0, 1))) * std::cos(uniform(0, 2 * std::numbers::pi));
  }
};

using Maker = std::function<Object(Dice&)>;

inline Maker evenly(double speed, double area = 0) {
  return [=](Dice& dice) {
    return Object{dice.uniform(0, kWorld), dice.uniform(0, kWorld),
                  std::sqrt(std::max(area * (1 + 0.16 * dice.normal()), 0.0)), speed};
  };
}

inline Point town_centre(int town) {
  return {5000.0 + town * 7919 % 40'000, 5000.0 + town * town * 3571 % 40'000};
}

// Town 0 is the densest.
inline Object citizen(Dice& dice) {
  Object object = evenly(5)(dice);
  if (dice.uniform(0, 1) < 0.9) {
    const auto town = static_cast<int>(dice.engine() % 20);
    const double deviation = 150 + town * (2000.0 - 150) / 19;
    object.x = town_centre(town)[0] + deviation * dice.normal();
    object.y = town_centre(town)[1] + deviation * dice.normal();
  }
  if (dice.uniform(0, 3) < 1) object = {object.x, object.y, 0, 0, 3};
  return object;
}

struct Counts {
  double changes = 0;  // for each update
  double wasted = 0;   // rows read in vain by a query for a point where an object is
  double layers = 0;

  // The time of an update and of a small query, each against the least it could be.
  double write_time() const { return 1 + changes * costs::kCellChange / costs::kUpdate; }
  double read_time() const {
    return 1 + (wasted * costs::kCandidate + layers * costs::kLayer) / costs::kQuery;
  }
};

// A layout on the lattice, or a fixed grid.
struct Index {
  Index(const Layout& chosen) : layout(chosen) {}  // NOLINT: either converts
  Index(const Grid& fixed) : grid(fixed) {}        // NOLINT

  Key place(const Box& box, const Point& step) const {
    return grid.is_fixed() ? grid.place(box, step) : layout.place(box, step);
  }
  // Zones are left out, since the objects that are followed soon leave theirs.
  Key place_again(Key key, const Box& box, const Point& step) const {
    if (grid.is_fixed() || layout.zones().size() <= 1) return place(box, step);
    return Layout(2, std::array{layer_id(key)}).place(box, step);
  }
  Box cell(Key key) const {
    const std::optional<Layer> layer = grid.layer_of(key);
    return layer ? layer->cell(key) : Box{};
  }

  Grid grid;
  Layout layout;
};

struct Fleet {
  Fleet(std::size_t count, const Maker& maker) {
    for (std::size_t i = 0; i < count; ++i) {
      objects.push_back(maker(dice));
      objects.back().heading = dice.uniform(0, 2 * std::numbers::pi);
    }
  }

  Sample sample(std::size_t count = 6000, std::size_t from = 0) const {
    Sample result{.rows = static_cast<double>(objects.size()), .boxes = {}};
    for (std::size_t i = from; i < std::min(from + count, objects.size()); ++i) {
      result.boxes.push_back(objects[i].box());
    }
    return result;
  }

  Motion motion() const {
    std::vector<Step> steps;
    double straight = 0;
    for (std::size_t i = 0; i < std::min<std::size_t>(256, objects.size()); ++i) {
      steps.push_back({static_cast<float>(objects[i].speed + objects[i].jitter), 0});
      straight += objects[i].jitter > 0 ? 0 : 1;
    }
    return Motion::from_steps(steps, straight / static_cast<double>(steps.size()));
  }

  // Follows some of the objects, after a run-up, across many cells.
  double change_rate(const Index& index, std::size_t followed = 100, int moves = 800) {
    double changes = 0;
    for (const Object& object : std::span(objects).first(followed)) {
      Box box = object.box();
      Key key = index.place(box, {});
      Box cell = index.cell(key);
      const Point step = object.step();
      for (int move = 1; move <= moves + moves / 4; ++move) {
        const Box next = object.box(move * step[0] + object.jitter * dice.uniform(-1, 1),
                                    move * step[1] + object.jitter * dice.uniform(-1, 1));
        if (!cell.contains(next)) {
          key = index.place_again(key, next, displacement(box, next));
          cell = index.cell(key);
          changes += move > moves / 4 ? 1 : 0;
        }
        box = next;
      }
    }
    return changes / static_cast<double>(followed) / moves;
  }

  // The mean number of rows whose cells hold a point though their boxes do not.
  double wasted_at(const Index& index, std::vector<Point> points) const {
    std::sort(points.begin(), points.end());
    double wasted = 0;
    for (const Object& object : objects) {
      const Box box = object.box();
      const Box cell = index.cell(index.place(box, object.step()));
      auto at = std::lower_bound(points.begin(), points.end(), cell.lo[0],
                                 [](const Point& point, double x) { return point[0] < x; });
      for (; at != points.end() && (*at)[0] <= cell.hi[0]; ++at) {
        if ((*at)[1] < cell.lo[1] || (*at)[1] > cell.hi[1]) continue;
        wasted += box.contains(Box::planar((*at)[0], (*at)[1], (*at)[0], (*at)[1])) ? 0 : 1;
      }
    }
    return wasted / static_cast<double>(points.size());
  }

  Counts count(const Index& index) {
    std::vector<Point> points;
    for (const Object& object : std::span(objects).last(100)) {
      points.push_back({object.box().centre(0), object.box().centre(1)});
    }
    const auto layers = index.grid.is_fixed() ? 1 : index.layout.main_layers().size();
    return {change_rate(index), wasted_at(index, points), static_cast<double>(layers)};
  }

  Dice dice;
  std::vector<Object> objects;
};

}  // namespace lss::test

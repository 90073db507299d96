#include "bench/run/fleet.h"

#include <cmath>
#include <numbers>

namespace bench {
namespace {

constexpr double kMetresPerDegree = 111200;
constexpr double kWest = 10;
constexpr double kSouth = 50;
constexpr double kMaxNorth = 85;
constexpr double kUtmWest = 571666;
constexpr double kUtmSouth = 5539110;

stdw::Scenario scenario_for(const std::string& workload, const Space& space, std::size_t objects,
                            std::uint64_t seed) {
  stdw::Scenario scenario = stdw::load_scenario(workload);
  scenario.dims = space.has_height() ? 3 : 2;
  scenario.objects = objects;
  scenario.seed = seed;
  if (space.in_degrees() &&
      kSouth + std::max(scenario.universe[0], scenario.universe[1]) / kMetresPerDegree >
          kMaxNorth) {
    throw std::invalid_argument(workload + ": its universe, in metres, is too large for the globe");
  }
  return scenario;
}

// Each object reports once a second. Every reading changes each time, so that a stale one shows.
Readings readings_of(std::uint32_t key, std::int64_t second) {
  constexpr std::int64_t kYear2024 = 1704067200;
  constexpr std::int64_t kMicroseconds = 1000000;
  stdw::Random random(key, second);
  return {static_cast<float>(random.uniform(0, 40)), static_cast<float>(random.uniform(0, 360)),
          static_cast<std::int16_t>(random.below(101)),
          (kYear2024 + second) * kMicroseconds + key % kMicroseconds};
}

}  // namespace

Fleet::Fleet(const std::string& workload, const Space& space, std::size_t objects,
             std::uint64_t seed)
    : space_(space), generator_(scenario_for(workload, space, objects, seed)), random_(~seed) {
  while (present_.size() < objects) {
    present_.push_back({generator_.create(), next_key_++});
    const stdw::Box box = generator_.box(present_.back().object);
    const double side = std::max(box.view().side(0), box.view().side(1));
    mean_side_ += side / static_cast<double>(objects);
    largest_side_ = std::max(largest_side_, side);
  }
}

Shape Fleet::placed(Shape shape) const {
  for (Position* corner : {&shape.lo, &shape.hi}) {
    auto& [x, y, z] = *corner;
    if (space_.srid == Space::kUtm) {
      x += kUtmWest;
      y += kUtmSouth;
    } else if (space_.in_degrees()) {
      x = kWest + x / kMetresPerDegree / std::cos(kSouth * std::numbers::pi / 180);
      y = kSouth + y / kMetresPerDegree;
    }
  }
  return shape;
}

Change Fleet::change(const Row& row) const {
  const stdw::Box box = generator_.box(row.object);
  Shape shape;
  for (std::size_t axis = 0; axis < box.dims(); ++axis) {
    shape.lo[axis] = box.lo(axis);
    shape.hi[axis] = box.hi(axis);
  }
  return {row.key, placed(shape), readings_of(row.key, row.moves)};
}

std::vector<Change> Fleet::everybody() const {
  std::vector<Change> changes;
  for (const Row& row : present_) {
    changes.push_back(change(row));
  }
  return changes;
}

std::vector<Change> Fleet::move(std::size_t count) {
  if (count > size()) {
    throw std::logic_error("more objects are to move than the table holds");
  }
  if (unmoved_ < count) {
    shuffle(present_);
    unmoved_ = size();
  }
  std::vector<Change> changes;
  while (changes.size() < count) {
    Row& row = present_[--unmoved_];
    ++row.moves;
    generator_.step(row.object);
    changes.push_back(change(row));
  }
  return changes;
}

std::vector<Change> Fleet::late_reports(std::size_t count) {
  std::vector<Change> changes;
  for (const Row& row : std::span(present_).first(std::min(count, size()))) {
    // Half are at the object, where the filter would absorb them, and half anywhere.
    const Shape shape = change(row.key % 2 == 0 ? row : present_[random_.below(size())]).shape;
    changes.push_back({row.key, shape, readings_of(row.key, std::int64_t{row.moves} - 1)});
  }
  return changes;
}

std::vector<Change> Fleet::remove(std::size_t count) {
  std::vector<Change> changes;
  while (changes.size() < count) {
    if (present_.empty()) {
      throw std::logic_error("more objects are to go than the table holds");
    }
    std::swap(present_[random_.below(size())], present_.back());
    removed_.push_back(present_.back());
    present_.pop_back();
    changes.push_back(change(removed_.back()));
  }
  unmoved_ = std::min(unmoved_, size());
  return changes;
}

std::vector<Change> Fleet::add(std::size_t count) {
  std::vector<Change> changes;
  while (changes.size() < count) {
    present_.push_back({removed_.at(removed_.size() - 1).object, next_key_++});
    removed_.pop_back();
    generator_.step(present_.back().object);
    changes.push_back(change(present_.back()));
  }
  return changes;
}

double Fleet::world_side() const {
  return std::max(generator_.universe().side(0), generator_.universe().side(1));
}

stdw::Box Fleet::some_box() { return generator_.box(present_[random_.below(size())].object); }

Shape Fleet::window(double share) {
  const stdw::Box object = some_box();
  Shape shape;
  for (std::size_t axis = 0; axis < object.dims(); ++axis) {
    const double world = generator_.universe().side(axis);
    const double side = world * std::pow(share, 1 / static_cast<double>(object.dims()));
    shape.lo[axis] = std::clamp(object.view().centre(axis) - side / 2, 0.0, world - side);
    shape.hi[axis] = shape.lo[axis] + side;
  }
  return placed(shape);
}

Shape Fleet::point_near_object() {
  const stdw::Box object = some_box();
  const double spacing = scenario_radius(1 / static_cast<double>(size()));
  Position at{};
  for (std::size_t axis = 0; axis < object.dims(); ++axis) {
    at[axis] = object.view().centre(axis) + random_.uniform(-spacing, spacing);
  }
  return placed(Shape::point(at));
}

double Fleet::ball_radius(double share) const {
  if (!space_.in_degrees() || space_.geography()) {
    return scenario_radius(share);
  }
  const Shape unit = placed({{0, 0, 0}, {1, 1, 0}});
  return scenario_radius(share) * std::sqrt((unit.hi[0] - unit.lo[0]) * (unit.hi[1] - unit.lo[1]));
}

double Fleet::scenario_radius(double share) const {
  const stdw::BoxView world = generator_.universe();
  const double area = share * world.side(0) * world.side(1);
  return space_.has_height() ? std::cbrt(0.75 * area * world.side(2) / std::numbers::pi)
                             : std::sqrt(area / std::numbers::pi);
}

std::uint32_t Fleet::some_id() { return present_[random_.below(size())].key; }

}  // namespace bench

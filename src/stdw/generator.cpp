#include "stdw/generator.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <stdexcept>

#include "stdw/error.h"

namespace stdw {
namespace {

// Objects use the streams of their ids, which are all below these.
constexpr std::uint64_t kClusterStreams = std::uint64_t{1} << 32U;
constexpr std::uint64_t kProbeStream = std::uint64_t{1} << 33U;

// A world must have room for one cuboid in 1,000, or placing them would all but hang.
constexpr int kProbes = 20'000;
constexpr int kProbesToPass = 20;
constexpr int kPlaceTries = 200'000;
constexpr int kTriesPerSize = 100;
// A cuboid that is wedged, or far faster than its world is wide, ends its move after these.
constexpr int kMaxBounces = 16;
constexpr double kShortestLeg = 1.0 / 256;  // of a move

constexpr double kFar = std::numeric_limits<double>::infinity();

// Multiples of an irrational number cover [0, 1) evenly, so shares hold for any run of ids.
double spread(ObjectId id, double irrational) {
  const double multiple = id * irrational;
  return multiple - std::floor(multiple);
}

void draw_size(const Sizes& sizes, Random& random, std::span<double> size) {
  if (sizes.is_area) {
    std::ranges::fill(size, std::sqrt(sizes.values.draw(random)));
    return;
  }
  for (double& side : size) {
    side = sizes.values.draw(random);
  }
}

bool fits(std::span<const double> size, BoxView world) {
  for (std::size_t axis = 0; axis < size.size(); ++axis) {
    if (size[axis] > world.side(axis)) {
      return false;
    }
  }
  return true;
}

double distance(std::span<const double> a, std::span<const double> b) {
  double square = 0;
  for (std::size_t axis = 0; axis < a.size(); ++axis) {
    square += (a[axis] - b[axis]) * (a[axis] - b[axis]);
  }
  return std::sqrt(square);
}

double length(std::span<const double> vector) {
  double square = 0;
  for (const double x : vector) {
    square += x * x;
  }
  return std::sqrt(square);
}

// The place that lies `way` ahead.
inline void aim(std::span<const double> from, std::span<const double> heading, double way,
                std::span<double> to) {
  const double norm = length(heading);
  const double scale = norm > 0 ? way / norm : 0;
  for (std::size_t axis = 0; axis < to.size(); ++axis) {
    to[axis] = from[axis] + heading[axis] * scale;
  }
}

double approach(double value, double target, double most) {
  return std::abs(target - value) <= most ? target : value + std::copysign(most, target - value);
}

// Mixes the unit vector from `from` to `to` into `heading`. The result is left at its length,
// for a heading that was scaled back to 1 each time could never turn right round.
void turn(std::span<double> heading, std::span<const double> from, std::span<const double> to,
          double way, double rate) {
  if (way == 0) {
    return;
  }
  const double weight = rate / way;
  for (std::size_t axis = 0; axis < heading.size(); ++axis) {
    heading[axis] = (to[axis] - from[axis]) * weight + heading[axis] * (1 - rate);
  }
}

}  // namespace

Generator::Generator(Scenario scenario)
    : scenario_(std::move(scenario)),
      terrain_(scenario_),
      precision_(scenario_.decimals),
      trial_(scenario_.dims) {
  double total = 0;
  for (std::size_t i = 0; i < scenario_.worlds.size(); ++i) {
    const World& world = scenario_.worlds[i];
    // One stream for both, so that clusters of starts and of destinations coincide.
    const Random clusters(scenario_.seed, kClusterStreams + i);
    starts_.emplace_back(world.start, terrain_.worlds()[i], clusters);
    destinations_.emplace_back(world.destination.value_or(world.start), terrain_.worlds()[i],
                               clusters);
    total += world.share;
    share_ends_.push_back(total);
    if (world.share > 0) {
      check_room(i);
    }
  }
  if (total <= 0) {
    throw Error("no world has a share above 0, so objects have nowhere to be born");
  }
}

void Generator::check_room(std::size_t world) {
  const World& spec = scenario_.worlds[world];
  Random random(scenario_.seed, kProbeStream);
  std::vector<double> size(scenario_.dims);
  int too_large = 0;
  int blocked = 0;
  int free = 0;
  for (std::uint32_t probe = 0; probe < kProbes; ++probe) {
    draw_size(spec.size, random, size);
    starts_[world].draw(random, probe, size, trial_);
    if (!fits(size, terrain_.worlds()[world])) {
      ++too_large;
    } else if (!terrain_.allows(world, {trial_, size})) {
      ++blocked;
    } else if (++free == kProbesToPass) {
      return;
    }
  }
  if (too_large > blocked) {
    throw Error(fmt::format("the cuboids of {} are larger than it is; lower their size",
                            describe(spec, world)));
  }
  throw Error(
      fmt::format("{} is {} blocked where its cuboids start; shrink the blocked spaces or "
                  "the cuboids, or move the start",
                  describe(spec, world), free == 0 ? "wholly" : "more than 99.9%"));
}

inline Generator::Cuboid Generator::cuboid(ObjectId id) {
  const std::size_t dims = scenario_.dims;
  State& state = states_.at(id - 1);
  double* const first = &vectors_[(id - 1) * kVectors * dims];
  const auto vector = [=](std::size_t index) { return std::span(first + index * dims, dims); };
  return {state, vector(0), vector(1), vector(2), vector(3), vector(4)};
}

void Generator::read(ObjectId id, Box& box) const {
  if (id == 0 || id > states_.size()) {
    throw std::out_of_range("no such object");
  }
  const std::size_t dims = scenario_.dims;
  const auto vectors = std::span(vectors_).subspan((id - 1) * kVectors * dims, 2 * dims);
  const Body body{vectors.first(dims), vectors.last(dims)};
  const Precision precision = precision_;  // a copy, which writing to the box cannot change
  if (box.dims() != dims) {
    box.resize(dims);
  }
  for (std::size_t axis = 0; axis < dims; ++axis) {
    box.set(axis, precision.snap(body.lo(axis)), precision.snap(body.hi(axis)));
  }
}

std::size_t Generator::world_at(double fraction) const {
  const auto end = std::ranges::upper_bound(share_ends_, fraction * share_ends_.back());
  return std::min(static_cast<std::size_t>(end - share_ends_.begin()), share_ends_.size() - 1);
}

bool Generator::draw_destination(Random& random, std::span<double> point) const {
  const std::size_t world = world_at(random.uniform());
  const auto home = static_cast<std::uint32_t>(random.bits());
  destinations_[world].draw(random, home, std::vector<double>(point.size()), point);
  return true;
}

ObjectId Generator::create() {
  if (states_.size() == kMaxObjects) {
    throw Error(fmt::format("there can be at most {} objects", kMaxObjects));
  }
  const auto id = static_cast<ObjectId>(states_.size() + 1);
  states_.push_back({Random(scenario_.seed, id)});
  vectors_.resize(states_.size() * kVectors * scenario_.dims);

  const Cuboid born = cuboid(id);
  State& state = born.state;
  state.world = static_cast<std::uint32_t>(world_at(spread(id, std::numbers::phi)));
  const World& world = scenario_.worlds[state.world];
  state.standing = spread(id, std::numbers::sqrt2) < world.standing;
  place(born, true);
  draw_size(world.target_size.value_or(world.size), state.random, born.target_size);
  if (state.standing) {
    std::ranges::copy(born.centre, born.destination.begin());
    return id;
  }
  choose_destination(born);
  state.speed = state.target_speed;
  if (world.motion == Motion::kDestination) {
    turn(born.heading, born.centre, born.destination, distance(born.centre, born.destination), 1);
  } else {
    state.random.direction(born.heading);
  }
  return id;
}

// Draws a start position. A size or a cluster that finds no room is drawn again.
void Generator::place(const Cuboid& cuboid, bool may_resize) {
  State& state = cuboid.state;
  const World& world = scenario_.worlds[state.world];
  for (int attempt = 0; attempt < (may_resize ? kPlaceTries : kTriesPerSize); ++attempt) {
    if (may_resize && attempt % kTriesPerSize == 0) {
      state.home = static_cast<std::uint32_t>(state.random.bits());
      draw_size(world.size, state.random, cuboid.size);
    }
    starts_[state.world].draw(state.random, state.home, cuboid.size, trial_);
    if (fits(cuboid.size, terrain_.worlds()[state.world]) &&
        terrain_.allows(state.world, {trial_, cuboid.size})) {
      std::ranges::copy(trial_, cuboid.centre.begin());
      return;
    }
  }
  if (may_resize) {
    throw Error(
        fmt::format("{} has almost no room for its cuboids; shrink them or the blocked "
                    "spaces",
                    describe(world, state.world)));
  }
}

void Generator::choose_destination(const Cuboid& cuboid) {
  State& state = cuboid.state;
  destinations_[state.world].draw(state.random, state.home, cuboid.size, cuboid.destination);
  state.target_speed = scenario_.worlds[state.world].speed.draw(state.random);
  state.last_distance = kFar;
  state.not_closer = 0;
}

void Generator::step(ObjectId id) {
  const Cuboid moving = cuboid(id);
  const World& world = scenario_.worlds[moving.state.world];
  if (world.growth > 0) {
    grow(moving);
  }
  if (moving.state.standing) {
    jitter(moving);
  } else if (world.motion == Motion::kTeleport) {
    place(moving, false);
  } else {
    if (world.motion == Motion::kDestination) {
      steer(moving);
    }
    advance(moving);
  }
}

void Generator::jitter(const Cuboid& cuboid) {
  const double deviation = scenario_.worlds[cuboid.state.world].jitter;
  if (deviation == 0) {
    return;
  }
  for (std::size_t axis = 0; axis < trial_.size(); ++axis) {
    trial_[axis] = cuboid.destination[axis] + deviation * cuboid.state.random.gaussian();
  }
  if (terrain_.allows(cuboid.state.world, {trial_, cuboid.size})) {
    std::ranges::copy(trial_, cuboid.centre.begin());
  }
}

// A cuboid that has no room to grow here keeps its size for now.
void Generator::grow(const Cuboid& cuboid) {
  const World& world = scenario_.worlds[cuboid.state.world];
  if (std::ranges::equal(cuboid.size, cuboid.target_size)) {
    draw_size(world.target_size.value_or(world.size), cuboid.state.random, cuboid.target_size);
  }
  for (std::size_t axis = 0; axis < trial_.size(); ++axis) {
    trial_[axis] = approach(cuboid.size[axis], cuboid.target_size[axis], world.growth);
  }
  if (terrain_.allows(cuboid.state.world, {cuboid.centre, trial_})) {
    std::ranges::copy(trial_, cuboid.size.begin());
  }
}

void Generator::steer(const Cuboid& cuboid) {
  State& state = cuboid.state;
  const World& world = scenario_.worlds[state.world];
  double way = distance(cuboid.centre, cuboid.destination);
  // Measured against its best so far, or a cuboid that circles its destination would never stop.
  state.not_closer = way < state.last_distance ? 0 : state.not_closer + 1;
  if (way <= state.speed || state.not_closer >= world.patience) {
    choose_destination(cuboid);
    way = distance(cuboid.centre, cuboid.destination);
  }
  state.last_distance = std::min(state.last_distance, way);
  turn(cuboid.heading, cuboid.centre, cuboid.destination, way, world.turn_rate);
  state.speed = approach(state.speed, state.target_speed, world.acceleration);
}

// Moves along the heading by the speed. Most moves meet nothing, and end here.
inline void Generator::advance(const Cuboid& cuboid) {
  aim(cuboid.centre, cuboid.heading, cuboid.state.speed, trial_);
  if (!terrain_.is_open(cuboid.state.world, {trial_, cuboid.size})) {
    advance_with_care(cuboid);
    return;
  }
  for (std::size_t axis = 0; axis < trial_.size(); ++axis) {
    cuboid.centre[axis] = trial_[axis];
  }
}

// Bounces off whatever is in the way, and passes into other worlds.
void Generator::advance_with_care(const Cuboid& cuboid) {
  State& state = cuboid.state;
  double left = state.speed;
  double leg = left;
  for (int bounces = 0; left > 0 && bounces < kMaxBounces;) {
    leg = std::min(leg, left);
    aim(cuboid.centre, cuboid.heading, leg, trial_);
    const std::optional<Hit> hit = terrain_.first_hit(state.world, cuboid.body(), trial_);
    if (!hit) {
      go_to_trial(cuboid);
      left -= leg;
      leg *= 2;
    } else if (terrain_.has_exits(state.world) && leg > state.speed * kShortestLeg) {
      // The terrain sees only one world ahead, so a long move may pass where it seems to hit.
      leg /= 2;
    } else {
      aim(cuboid.centre, cuboid.heading, leg * hit->fraction, trial_);
      if (terrain_.allows(state.world, {trial_, cuboid.size})) {
        go_to_trial(cuboid);
        left -= leg * hit->fraction;
      }
      bounce(cuboid, hit->axis);
      ++bounces;
    }
  }
}

void Generator::go_to_trial(const Cuboid& cuboid) {
  cuboid.state.world = static_cast<std::uint32_t>(
      terrain_.world_after(cuboid.state.world, cuboid.centre, {trial_, cuboid.size}));
  std::ranges::copy(trial_, cuboid.centre.begin());
}

void Generator::bounce(const Cuboid& cuboid, std::size_t axis) {
  const double beyond = cuboid.destination[axis] - cuboid.centre[axis];
  if (beyond * cuboid.heading[axis] > 0) {
    cuboid.destination[axis] -= 2 * beyond;  // mirrored on the side
  }
  cuboid.heading[axis] = -cuboid.heading[axis];
  if (scenario_.worlds[cuboid.state.world].motion == Motion::kDestination) {
    turn(cuboid.heading, cuboid.centre, cuboid.destination,
         distance(cuboid.centre, cuboid.destination), 1);
  }
}

}  // namespace stdw

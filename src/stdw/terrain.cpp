#include "stdw/terrain.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "stdw/error.h"
#include "stdw/precision.h"

namespace stdw {
namespace {

Box universe_of(const Scenario& scenario) {
  if (scenario.dims < 1 || scenario.dims > kMaxDims) {
    throw Error(fmt::format("dims is {}; it must be from 1 to {}", scenario.dims, kMaxDims));
  }
  const Precision precision(scenario.decimals);
  // Two digits are left spare, for rounding in the motion and for noise.
  const double limit = precision.limit() / 100;
  Box universe(scenario.dims);
  for (std::size_t axis = 0; axis < scenario.dims; ++axis) {
    const double side = scenario.universe[axis];
    if (!(side >= precision.tick() && side <= limit)) {
      throw Error(
          fmt::format("with {} decimals a side of the universe must be from {} to {}, not "
                      "{}; change the universe or the decimals",
                      scenario.decimals, precision.tick(), limit, side));
    }
    universe.set(axis, 0, precision.snap(side));
  }
  return universe;
}

// Sides lie on ticks, so that rounding a cuboid for print never takes it across one.
Box in_units(const Area& area, BoxView universe, Precision precision, const std::string& name) {
  Box box(universe.dims());
  for (std::size_t axis = 0; axis < box.dims(); ++axis) {
    const double per_cent = universe.hi(axis) / 100;
    box.set(axis, precision.snap(area.from[axis] * per_cent),
            precision.snap(area.to[axis] * per_cent));
    if (box.lo(axis) >= box.hi(axis)) {
      throw Error(fmt::format("{} is empty: on axis {} it runs from {}% to {}%", name, axis + 1,
                              area.from[axis], area.to[axis]));
    }
  }
  return box;
}

}  // namespace

Terrain::Terrain(const Scenario& scenario)
    : universe_(universe_of(scenario)), worlds_(scenario.dims), blocked_(scenario.dims) {
  const Precision precision(scenario.decimals);
  slack_ = precision.tick() / 16;
  for (const World& world : scenario.worlds) {
    worlds_.push_back(in_units(world.area, universe_, precision, describe(world, worlds_.size())));
  }
  for (const Area& area : scenario.blocked) {
    blocked_.push_back(
        in_units(area, universe_, precision, fmt::format("blocked space {}", blocked_.size() + 1)));
  }
  exits_.resize(worlds_.size());
  for (std::size_t from = 0; from < worlds_.size(); ++from) {
    for (std::size_t to = 0; to < worlds_.size(); ++to) {
      if (from != to && scenario.worlds[from].may_leave && scenario.worlds[to].may_enter &&
          intersects(worlds_[from], worlds_[to])) {
        exits_[from].push_back(to);
      }
    }
  }
}

// Whether `other` holds all of the body that sticks out of `own`.
bool Terrain::both_hold(BoxView own, BoxView other, Body body) const {
  if (holds(other, body)) {
    return true;
  }
  // Otherwise it may stick out through one side only, and `other` must hold that slice.
  int sides = 0;
  for (std::size_t axis = 0; axis < own.dims(); ++axis) {
    const bool below = body.lo(axis) < own.lo(axis) - slack_;
    const bool above = body.hi(axis) > own.hi(axis) + slack_;
    sides += static_cast<int>(below) + static_cast<int>(above);
    const double lo = above ? std::max(own.hi(axis), body.lo(axis)) : body.lo(axis);
    const double hi = below ? std::min(own.lo(axis), body.hi(axis)) : body.hi(axis);
    if (lo < other.lo(axis) - slack_ || hi > other.hi(axis) + slack_) {
      return false;
    }
  }
  return sides <= 1;
}

bool Terrain::is_blocked(Body body) const {
  for (std::size_t i = 0; i < blocked_.size(); ++i) {
    const BoxView block = blocked_[i];
    std::size_t axis = 0;
    while (axis < block.dims() && body.hi(axis) > block.lo(axis) + slack_ &&
           body.lo(axis) < block.hi(axis) - slack_) {
      ++axis;
    }
    if (axis == block.dims()) {
      return true;
    }
  }
  return false;
}

bool Terrain::allows(std::size_t world, Body body) const {
  const BoxView own = worlds_[world];
  const auto takes_the_rest = [&](std::size_t to) { return both_hold(own, worlds_[to], body); };
  return (holds(own, body) || std::ranges::any_of(exits_[world], takes_the_rest)) &&
         !is_blocked(body);
}

bool Terrain::touches(BoxView space, Body body, Body moved, double fraction) const {
  for (std::size_t axis = 0; axis < space.dims(); ++axis) {
    const double shift = (moved.centre[axis] - body.centre[axis]) * fraction;
    if (body.hi(axis) + shift < space.lo(axis) - slack_ ||
        body.lo(axis) + shift > space.hi(axis) + slack_) {
      return false;
    }
  }
  return true;
}

// `moved` is not wholly in the world.
std::optional<Hit> Terrain::world_hit(std::size_t world, Body body, Body moved) const {
  const BoxView own = worlds_[world];
  // A side that the cuboid is already across is a doorway. It turns back from that one only if
  // no other side is in its way.
  std::optional<Hit> wall;
  Hit doorway{0, 0};
  for (std::size_t axis = 0; axis < own.dims(); ++axis) {
    const bool below = moved.lo(axis) < own.lo(axis) - slack_;
    if (!below && moved.hi(axis) <= own.hi(axis) + slack_) {
      continue;
    }
    const double room = below ? body.lo(axis) - own.lo(axis) : own.hi(axis) - body.hi(axis);
    if (room < -slack_) {
      doorway.axis = axis;
      continue;
    }
    const double way = std::abs(moved.centre[axis] - body.centre[axis]);
    const double fraction = room > 0 ? room / way : 0;
    if (!wall || fraction < wall->fraction) {
      wall = Hit{fraction, axis};
    }
  }
  Hit hit = wall.value_or(doorway);
  for (const std::size_t to : exits_[world]) {
    const BoxView other = worlds_[to];
    if (both_hold(own, other, moved) && touches(other, body, moved, hit.fraction)) {
      return std::nullopt;
    }
  }
  if (holds(own, body)) {
    return hit;
  }
  // In a doorway, the neighbour's sides stop it too.
  for (const std::size_t to : exits_[world]) {
    const BoxView other = worlds_[to];
    for (std::size_t axis = 0; axis < own.dims() && both_hold(own, other, body); ++axis) {
      if (axis != doorway.axis &&
          (moved.lo(axis) < other.lo(axis) || moved.hi(axis) > other.hi(axis))) {
        return Hit{0, axis};
      }
    }
  }
  return Hit{0, hit.axis};
}

// The whole path is tested, so that no speed takes a cuboid through a thin wall.
std::optional<Hit> Terrain::block_hit(BoxView block, Body body, Body moved) const {
  for (std::size_t axis = 0; axis < block.dims(); ++axis) {
    if (std::max(body.hi(axis), moved.hi(axis)) <= block.lo(axis) + slack_ ||
        std::min(body.lo(axis), moved.lo(axis)) >= block.hi(axis) - slack_) {
      return std::nullopt;
    }
  }
  // On each axis the two overlap for a part of the move; they collide where all parts do.
  Hit enter{-std::numeric_limits<double>::infinity(), 0};
  double leave = 1;
  for (std::size_t axis = 0; axis < block.dims(); ++axis) {
    const double way = moved.centre[axis] - body.centre[axis];
    if (way == 0) {
      continue;
    }
    const double at_lo = (block.lo(axis) - body.hi(axis)) / way;
    const double at_hi = (block.hi(axis) - body.lo(axis)) / way;
    if (std::min(at_lo, at_hi) > enter.fraction) {
      enter = {std::min(at_lo, at_hi), axis};
    }
    leave = std::min(leave, std::max(at_lo, at_hi));
  }
  if (enter.fraction >= leave) {
    return std::nullopt;
  }
  return Hit{std::max(enter.fraction, 0.0), enter.axis};
}

std::optional<Hit> Terrain::first_hit(std::size_t world, Body body,
                                      std::span<const double> end) const {
  const Body moved{end, body.size};
  std::optional<Hit> first;
  if (!holds(worlds_[world], moved)) {
    first = world_hit(world, body, moved);
  }
  for (std::size_t i = 0; i < blocked_.size(); ++i) {
    const std::optional<Hit> hit = block_hit(blocked_[i], body, moved);
    if (hit && (!first || hit->fraction < first->fraction)) {
      first = hit;
    }
  }
  return first;
}

std::size_t Terrain::world_after(std::size_t world, std::span<const double> start,
                                 Body body) const {
  for (const std::size_t to : exits_[world]) {
    // A world that surrounds its own takes a cuboid only once it has left that.
    if (holds(worlds_[to], body) &&
        (!holds(worlds_[to], {start, body.size}) || !holds(worlds_[world], body))) {
      return to;
    }
  }
  return world;
}

}  // namespace stdw

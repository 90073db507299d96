#include "stdw/draw/scene.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "stdw/error.h"
#include "stdw/snapshots.h"

namespace stdw {
namespace {

constexpr double kJump = 0.1;  // of a side of the universe
constexpr double kMaxCoordinate = 1e30;

Colour object_colour(ObjectId id) {
  // An irrational step round the colour wheel, and not one by which ids are dealt to worlds.
  const double hue = std::fmod(id * std::numbers::egamma, 1.0) * 6;
  const double value = id % 2 == 0 ? 0.85 : 0.65;
  const auto channel = [&](double phase) {
    const double sector = std::fmod(phase + hue, 6.0);
    return static_cast<float>(value *
                              (1 - 0.9 * std::clamp(std::min(sector, 4 - sector), 0.0, 1.0)));
  };
  return {channel(5), channel(3), channel(1)};
}

}  // namespace

Colour time_colour(double age) {
  constexpr std::array<Colour, 4> kStops{
      {{0.05F, 0.10F, 0.55F}, {0.55F, 0.10F, 0.65F}, {0.90F, 0.25F, 0.30F}, {0.98F, 0.70F, 0.05F}}};
  const double place = age * (kStops.size() - 1);
  const std::size_t stop = std::min(static_cast<std::size_t>(place), kStops.size() - 2);
  Colour colour{};
  for (std::size_t i = 0; i < colour.size(); ++i) {
    colour[i] = std::lerp(kStops[stop][i], kStops[stop + 1][i],
                          static_cast<float>(place - static_cast<double>(stop)));
  }
  return colour;
}

Scene::Scene(Generator& generator)
    : tracks(generator.dims()),
      universe(generator.universe()),
      worlds(generator.terrain().worlds()),
      blocked(generator.terrain().blocked()) {
  const std::uint64_t count = generator.scenario().objects * generator.scenario().snapshots;
  if (count == 0 || count > kMaxSnapshots) {
    throw Error(
        fmt::format("a picture shows from 1 to {} snapshots, not {}; change --objects or "
                    "--snapshots",
                    kMaxSnapshots, count));
  }
  for_each_snapshot(generator, [&](ObjectId id, std::uint64_t time, BoxView box) {
    tracks.add(id, static_cast<double>(time), box);
  });
}

Scene::Scene(Tracks feed)
    : tracks(std::move(feed)),
      universe(tracks.bounds()),
      worlds(universe.dims()),
      blocked(universe.dims()) {
  for (std::size_t axis = 0; axis < universe.dims(); ++axis) {
    const double largest = std::max(std::abs(universe.lo(axis)), std::abs(universe.hi(axis)));
    if (largest > kMaxCoordinate) {
      throw Error(fmt::format("a coordinate of {} is too large to draw", largest));
    }
    if (universe.view().side(axis) < 1 / kMaxCoordinate) {
      const double margin = std::max(1.0, largest / 1000);
      universe.set(axis, universe.lo(axis) - margin, universe.hi(axis) + margin);
    }
  }
}

double Scene::age(std::size_t snapshot) const {
  // Halves, so that no difference overflows.
  const double first = tracks.times.front() / 2;
  const double span = tracks.times.back() / 2 - first;
  return span > 0 ? (tracks.times[snapshot] / 2 - first) / span : 0;
}

Colour Scene::colour(std::size_t snapshot, Colouring colouring) const {
  return colouring == Colouring::kByTime ? time_colour(age(snapshot))
                                         : object_colour(tracks.ids[snapshot]);
}

bool Scene::is_jump(std::size_t from, std::size_t to) const {
  for (std::size_t axis = 0; axis < universe.dims(); ++axis) {
    const double way = tracks.boxes[to].centre(axis) - tracks.boxes[from].centre(axis);
    if (std::abs(way) > kJump * universe.view().side(axis)) {
      return true;
    }
  }
  return false;
}

}  // namespace stdw

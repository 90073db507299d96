#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "stdw/distribution.h"

namespace stdw {

// A value for every axis, however many there are, so that a scenario runs in any dimensionality.
template <typename T>
class PerAxis {
 public:
  explicit PerAxis(T rest, std::vector<T> first = {})
      : first_(std::move(first)), rest_(std::move(rest)) {}

  const T& operator[](std::size_t axis) const {
    return axis < first_.size() ? first_[axis] : rest_;
  }

 private:
  std::vector<T> first_;
  T rest_;
};

// A box in per cent of the universe.
struct Area {
  PerAxis<double> from{0};
  PerAxis<double> to{100};
};

// A distribution of places, in per cent of a world.
struct Places {
  PerAxis<Distribution> axes{Distribution::uniform(0, 100)};
  // If not 0, this many Gaussian clusters take the place of `axes`. The seed gives their centres,
  // their deviations rise in even steps, and an object keeps to one of them.
  std::size_t clusters = 0;
  double min_deviation = 0;
  double max_deviation = 0;
};

// A distribution of sizes, in units of the universe.
struct Sizes {
  Distribution values = Distribution::fixed(0);
  // One draw gives the area of a square (of each face, in more dimensions), not each side.
  bool is_area = false;
};

enum class Motion {
  kDestination,  // steers to one destination after another
  kStraight,     // keeps its heading until it bounces
  kTeleport,     // is at a new start position in every snapshot
};

struct World {
  std::string name;
  Area area;
  double share = 1;  // of the objects that are born here, relative to the other worlds
  bool may_leave = false;
  bool may_enter = false;

  Places start;
  std::optional<Places> destination;  // as `start` if absent
  Motion motion = Motion::kDestination;
  Distribution speed = Distribution::fixed(25);  // units a snapshot, drawn with each destination
  double acceleration = std::numeric_limits<double>::infinity();
  double turn_rate = 1;
  std::uint32_t patience = 20;  // snapshots without getting closer before a destination is dropped

  Sizes size;
  std::optional<Sizes> target_size;  // as `size` if absent
  double growth = 0;                 // units a side and a snapshot

  double standing = 0;  // the share of objects that never move, from 0 to 1
  double jitter = 0;    // the Gaussian deviation of their reports, on each axis
};

enum class QueryPlacement { kObjects, kDestinations };

struct WorkloadPlan {
  std::optional<std::uint64_t> start_inserts;  // every object of the scenario if absent
  // The number-of-loads algorithm runs `loads` loads. If `modifications` is not 0, the
  // number-of-modifications algorithm runs until each of the scenario's objects has had that many.
  std::uint64_t loads = 1000;
  std::uint64_t modifications = 0;

  // In each load, in this order.
  std::uint64_t inserts = 1;
  std::uint64_t updates = 8;
  std::uint64_t deletes = 1;
  std::uint64_t range = 0;
  std::uint64_t knn = 0;
  // After the last load.
  std::uint64_t end_range = 0;
  std::uint64_t end_knn = 0;

  Distribution range_size = Distribution::fixed(1);  // per cent of the universe's volume
  Distribution k = Distribution::fixed(10);
  QueryPlacement queries_at = QueryPlacement::kObjects;
  bool answers = false;

  double noise = 0;  // the radius within which a reported corner is displaced
  Distribution::Kind noise_kind = Distribution::Kind::kGaussian;
  Distribution load_length = Distribution::fixed(1);
  Distribution timeslot = Distribution::fixed(0.5);  // where in its slot an operation is, 0 to 1
};

// Plain values: change `objects`, `dims`, `seed` or any other before handing it to a Generator.
struct Scenario {
  std::string name;
  std::string description;
  std::size_t dims = 2;
  PerAxis<double> universe{50'000};  // its sides; the lower corner is the origin
  std::size_t objects = 1000;
  std::uint64_t snapshots = 10;
  std::uint64_t seed = 1;
  int decimals = 3;
  std::vector<World> worlds{World{}};
  std::vector<Area> blocked;
  WorkloadPlan workload;
};

// How messages name a world: by its name, or else by its place in the file, given `index` from 0.
std::string describe(const World& world, std::size_t index);

// The scenarios that are built in, in alphabetical order.
std::vector<std::string> shipped_scenarios();
// The TOML text of one of them, if there is one of that name.
std::optional<std::string_view> shipped_scenario_text(std::string_view name);

// A shipped scenario by its name, or else a TOML file by its path. Throws Error.
Scenario load_scenario(const std::string& name_or_path);
// `name` stands for the text in messages. Throws Error.
Scenario parse_scenario(std::string_view toml, const std::string& name);
// Sets one key of a scenario file, of its workload or of all its worlds, from the value of a flag.
// That is TOML, but words need no quotes and lists no brackets. Throws Error.
void set_key(Scenario& scenario, std::string_view key, std::string_view value,
             const std::string& flag);

}  // namespace stdw

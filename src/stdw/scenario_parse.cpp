// The keys of a scenario file, and what each may hold.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <limits>

#include "stdw/box.h"
#include "stdw/error.h"
#include "stdw/feed/feed.h"
#include "stdw/feed/text.h"
#include "stdw/precision.h"
#include "stdw/scenario.h"
#include "stdw/setting.h"

namespace stdw {
namespace {

constexpr double kHuge = 1e15;
constexpr double kMaxPerCent = 1000;  // a destination may lie well outside its world
constexpr std::size_t kMaxWorlds = 1000;
constexpr std::size_t kMaxBlocked = 1000;
constexpr std::size_t kMaxClusters = 1000;

const Setting::Words kWorldKeys = {
    "name",        "from",        "to",          "share",        "may_leave", "may_enter", "start",
    "destination", "motion",      "speed",       "acceleration", "turn_rate", "patience",  "size",
    "area",        "target_size", "target_area", "growth",       "standing",  "jitter"};
const Setting::Words kPlanKeys = {"start_inserts", "loads",      "modifications", "mix",
                                  "range",         "knn",        "end_range",     "end_knn",
                                  "range_size",    "k",          "queries_at",    "answers",
                                  "noise",         "noise_kind", "load_length",   "timeslot"};

using Kind = Distribution::Kind;

void read(const Setting& table, std::string_view key, double min, double max, double& value) {
  if (const Setting* setting = table.find(key)) {
    value = setting->number(min, max);
  }
}

template <typename Count>
void read_count(const Setting& table, std::string_view key, std::uint64_t min, std::uint64_t max,
                Count& value) {
  if (const Setting* setting = table.find(key)) {
    value = static_cast<Count>(setting->count(min, max));
  }
}

void read(const Setting& table, std::string_view key, bool& value) {
  if (const Setting* setting = table.find(key)) {
    value = setting->flag();
  }
}

void read(const Setting& table, std::string_view key, std::string& value) {
  if (const Setting* setting = table.find(key)) {
    value = setting->text();
  }
}

// One number for all axes, or a list with one for each of the file's `dims`. Axes that are added
// later get `added`, or else the last number.
PerAxis<double> read_axes(const Setting& setting, std::size_t dims, double min, double max,
                          std::optional<double> added) {
  if (!setting.is_list()) {
    return PerAxis(setting.number(min, max));
  }
  if (setting.items().size() != dims) {
    setting.fail(fmt::format("has {} numbers, but dims is {}", setting.items().size(), dims));
  }
  std::vector<double> values;
  for (const Setting& item : setting.items()) {
    values.push_back(item.number(min, max));
  }
  return PerAxis(added.value_or(values.back()), values);
}

Kind read_kind(const Setting& setting) {
  constexpr std::array kKinds{Kind::kUniform, Kind::kGaussian, Kind::kZipf};
  return kKinds.at(setting.choice({"uniform", "gaussian", "zipf"}));
}

// Checks the keys of a distribution's table, and returns its kind.
Kind read_kind_and_keys(const Setting& table) {
  table.allow({"kind", "min", "max", "mean", "deviation", "exponent"});
  const Kind kind = read_kind(table.require("kind"));
  for (const std::string_view key : {"mean", "deviation", "exponent"}) {
    const bool is_used = kind == (key == "exponent" ? Kind::kZipf : Kind::kGaussian);
    if (!is_used && table.find(key) != nullptr) {
      table.require(key).fail(
          fmt::format("has no meaning in a {} distribution", table.require("kind").text()));
    }
  }
  return kind;
}

struct Shape {
  double min;
  double max;
  double mean = 0;
  double deviation = 0;
};

Distribution make_distribution(const Setting& table, Kind kind, const Shape& shape) {
  double exponent = 1;
  read(table, "exponent", 0, kHuge, exponent);
  try {
    switch (kind) {
      case Kind::kGaussian:
        return Distribution::gaussian(shape.mean, shape.deviation, shape.min, shape.max);
      case Kind::kZipf:
        return Distribution::zipf(exponent, shape.min, shape.max);
      default:
        return Distribution::uniform(shape.min, shape.max);
    }
  } catch (const Error& error) {
    table.fail(fmt::format("is no distribution: {}", error.what()));
  }
}

// A number, [min, max] for a uniform distribution, or a table.
Distribution read_distribution(const Setting& setting, double min, double max) {
  if (setting.is_list()) {
    const auto ends = setting.items();
    if (ends.size() != 2) {
      setting.fail("must be a number, [min, max] or a table with a kind");
    }
    const double from = ends[0].number(min, max);
    return Distribution::uniform(from, ends[1].number(from, max));
  }
  if (!setting.is_table()) {
    return Distribution::fixed(setting.number(min, max));
  }
  const Kind kind = read_kind_and_keys(setting);
  Shape shape{min, max};
  if (kind == Kind::kGaussian) {
    shape.mean = setting.require("mean").number(min, max);
    shape.deviation = setting.require("deviation").number(0, kHuge);
    read(setting, "max", min, max, shape.max);
  } else {
    shape.max = setting.require("max").number(min, max);
  }
  read(setting, "min", min, max, shape.min);
  return make_distribution(setting, kind, shape);
}

void read(const Setting& table, std::string_view key, double min, double max, Distribution& value) {
  if (const Setting* setting = table.find(key)) {
    value = read_distribution(*setting, min, max);
  }
}

Places read_clusters(const Setting& table) {
  table.allow({"kind", "count", "deviation"});
  Places places;
  places.clusters = table.require("count").count(1, kMaxClusters);
  const Setting& deviation = table.require("deviation");
  if (deviation.is_table()) {
    deviation.fail("must be a number or [smallest, largest]");
  }
  const Distribution range = read_distribution(deviation, 0, 100);
  places.min_deviation = range.min();
  places.max_deviation = range.max();
  return places;
}

// A table, or just the name of a kind. `reach` is how far outside the world a place may lie.
Places read_places(const Setting& setting, std::size_t dims, double reach) {
  constexpr double kMiddle = 50;
  constexpr double kDeviation = 15;
  if (setting.is_text()) {
    const Kind kind = read_kind(setting);
    return {PerAxis(kind == Kind::kGaussian ? Distribution::gaussian(kMiddle, kDeviation, 0, 100)
                    : kind == Kind::kZipf   ? Distribution::zipf(1, 0, 100)
                                            : Distribution::uniform(0, 100))};
  }
  setting.allow({"kind", "min", "max", "mean", "deviation", "exponent", "count"});
  if (setting.require("kind").choice({"clusters", "uniform", "gaussian", "zipf"}) == 0) {
    return read_clusters(setting);
  }
  const Kind kind = read_kind_and_keys(setting);
  const auto axes = [&](std::string_view key, double usual, std::optional<double> added) {
    const Setting* values = setting.find(key);
    return values == nullptr ? PerAxis(usual)
                             : read_axes(*values, dims, -reach, 100 + reach, added);
  };
  const PerAxis<double> min = axes("min", 0, 0);
  const PerAxis<double> max = axes("max", 100, 100);
  const PerAxis<double> mean = axes("mean", kMiddle, kMiddle);
  const PerAxis<double> deviation = axes("deviation", kDeviation, std::nullopt);
  std::vector<Distribution> each;
  for (std::size_t axis = 0; axis <= dims; ++axis) {
    Shape shape{min[axis], max[axis], mean[axis], deviation[axis]};
    if (axis == dims) {  // stands for added axes, whose defaults must not contradict the file
      shape.max = std::max(shape.min, shape.max);
      shape.mean = std::clamp(shape.mean, shape.min, shape.max);
    }
    each.push_back(make_distribution(setting, kind, shape));
  }
  return {PerAxis(each.back(), each)};
}

std::optional<Sizes> read_sizes(const Setting& world, std::string_view sides_key,
                                std::string_view area_key) {
  const Setting* sides = world.find(sides_key);
  const Setting* area = world.find(area_key);
  if (sides != nullptr && area != nullptr) {
    area->fail(fmt::format("and '{}' both give the size; keep one", sides_key));
  }
  if (sides == nullptr && area == nullptr) {
    return std::nullopt;
  }
  return Sizes{read_distribution(area != nullptr ? *area : *sides, 0, kHuge), area != nullptr};
}

void read_area(const Setting& table, std::size_t dims, Area& area) {
  if (const Setting* from = table.find("from")) {
    area.from = read_axes(*from, dims, 0, 100, 0);
  }
  if (const Setting* to = table.find("to")) {
    area.to = read_axes(*to, dims, 0, 100, 100);
  }
}

void read_world(const Setting& table, std::size_t dims, World& world) {
  table.allow(kWorldKeys);
  read(table, "name", world.name);
  read_area(table, dims, world.area);
  read(table, "share", 0, kHuge, world.share);
  read(table, "may_leave", world.may_leave);
  read(table, "may_enter", world.may_enter);
  if (const Setting* start = table.find("start")) {
    world.start = read_places(*start, dims, 0);
  }
  if (const Setting* destination = table.find("destination")) {
    world.destination = read_places(*destination, dims, kMaxPerCent);
  }
  if (const Setting* motion = table.find("motion")) {
    constexpr std::array kMotions{Motion::kDestination, Motion::kStraight, Motion::kTeleport};
    world.motion = kMotions.at(motion->choice({"destination", "straight", "teleport"}));
  }
  read(table, "speed", 0, kHuge, world.speed);
  read(table, "acceleration", 0, kHuge, world.acceleration);
  read(table, "turn_rate", 0, 1, world.turn_rate);
  read_count(table, "patience", 1, kMaxObjects, world.patience);
  world.size = read_sizes(table, "size", "area").value_or(world.size);
  read(table, "growth", 0, kHuge, world.growth);
  if (const auto target = read_sizes(table, "target_size", "target_area")) {
    if (world.growth == 0 && table.find("growth") == nullptr) {
      table.fail("has a target size but no growth, so its cuboids would never reach it");
    }
    world.target_size = target;
  }
  read(table, "standing", 0, 1, world.standing);
  read(table, "jitter", 0, kHuge, world.jitter);
}

void read_plan(const Setting& table, WorkloadPlan& plan) {
  table.allow(kPlanKeys);
  if (const Setting* start = table.find("start_inserts")) {
    plan.start_inserts = start->count(0, kMaxObjects);
  }
  if (table.find("loads") != nullptr && table.find("modifications") != nullptr) {
    table.require("modifications").fail("and 'loads' each choose an algorithm; keep one");
  }
  if (const Setting* loads = table.find("loads")) {
    plan.loads = loads->count(0, kMaxObjects);
    plan.modifications = 0;
  }
  read_count(table, "modifications", 1, kMaxObjects, plan.modifications);
  if (const Setting* mix = table.find("mix")) {
    const auto counts = mix->items();
    if (counts.size() != 3) {
      mix->fail("must be [inserts, updates, deletes]");
    }
    plan.inserts = counts[0].count(0, kMaxObjects);
    plan.updates = counts[1].count(0, kMaxObjects);
    plan.deletes = counts[2].count(0, kMaxObjects);
  }
  read_count(table, "range", 0, kMaxObjects, plan.range);
  read_count(table, "knn", 0, kMaxObjects, plan.knn);
  read_count(table, "end_range", 0, kMaxObjects, plan.end_range);
  read_count(table, "end_knn", 0, kMaxObjects, plan.end_knn);
  read(table, "range_size", 0, 100, plan.range_size);
  read(table, "k", 1, kMaxObjects, plan.k);
  if (const Setting* at = table.find("queries_at")) {
    plan.queries_at = at->choice({"objects", "destinations"}) == 0 ? QueryPlacement::kObjects
                                                                   : QueryPlacement::kDestinations;
  }
  read(table, "answers", plan.answers);
  read(table, "noise", 0, kHuge, plan.noise);
  if (const Setting* kind = table.find("noise_kind")) {
    plan.noise_kind = read_kind(*kind);
  }
  read(table, "load_length", 0, kTimePrecision.limit(), plan.load_length);
  read(table, "timeslot", 0, 1, plan.timeslot);
}

std::span<const Setting> read_tables(const Setting& file, std::string_view key, std::size_t most) {
  const Setting* tables = file.find(key);
  if (tables == nullptr) {
    return {};
  }
  if (tables->items().size() > most) {
    tables->fail(fmt::format("can be given at most {} times", most));
  }
  return tables->items();
}

std::string decode(std::string_view bytes, const std::string& name) {
  try {
    return feed::decode(bytes, "");
  } catch (const FeedError&) {
    throw Error(fmt::format("{}: this is not Unicode text; save it as UTF-8", name));
  }
}

void read_scenario(const Setting& file, Scenario& scenario) {
  file.allow({"description", "dims", "universe", "objects", "snapshots", "seed", "decimals",
              "world", "blocked", "workload"});
  read(file, "description", scenario.description);
  read_count(file, "dims", 1, kMaxDims, scenario.dims);
  if (const Setting* universe = file.find("universe")) {
    scenario.universe = read_axes(*universe, scenario.dims, 0, kHuge, std::nullopt);
  }
  read_count(file, "objects", 0, kMaxObjects, scenario.objects);
  read_count(file, "snapshots", 0, kMaxObjects, scenario.snapshots);
  read_count(file, "seed", 0, std::numeric_limits<std::int64_t>::max(), scenario.seed);
  read_count(file, "decimals", 0, Precision::kMaxDecimals, scenario.decimals);
  if (file.find("world") != nullptr) {
    scenario.worlds.clear();
  }
  for (const Setting& world : read_tables(file, "world", kMaxWorlds)) {
    read_world(world, scenario.dims, scenario.worlds.emplace_back());
  }
  for (const Setting& blocked : read_tables(file, "blocked", kMaxBlocked)) {
    blocked.allow({"from", "to"});
    read_area(blocked, scenario.dims, scenario.blocked.emplace_back());
  }
  if (const Setting* plan = file.find("workload")) {
    read_plan(*plan, scenario.workload);
  }
}

}  // namespace

Scenario parse_scenario(std::string_view toml, const std::string& name) {
  const std::string text = decode(toml, name);
  if (feed::trim(text).empty()) {
    throw Error(fmt::format("{}: the file is empty", name));
  }
  Scenario scenario;
  scenario.name = name;
  read_scenario(Setting::parse(text, name), scenario);
  return scenario;
}

void set_key(Scenario& scenario, std::string_view key, std::string_view value,
             const std::string& flag) {
  const Setting table = Setting::parse_flag(key, value, flag);
  if (std::ranges::count(kWorldKeys, key) > 0) {
    for (World& world : scenario.worlds) {
      read_world(table, scenario.dims, world);
    }
  } else if (std::ranges::count(kPlanKeys, key) > 0) {
    read_plan(table, scenario.workload);
  } else {
    read_scenario(table, scenario);
  }
}

}  // namespace stdw

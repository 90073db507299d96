#include "bench/watch/fences.h"

#include <fmt/core.h>

#include <cmath>
#include <numbers>

namespace bench {
namespace {

constexpr double kLeastRadius = 40;
constexpr double kMostRadius = 120;

// The area of the places from which a step enters a disc: the disc, less its overlap with itself
// when shifted by the step.
double mean_entering_area(double scale, double step) {
  constexpr int kSamples = 80;
  double sum = 0;
  for (int i = 0; i < kSamples; ++i) {
    const double radius = scale * std::lerp(kLeastRadius, kMostRadius, (i + 0.5) / kSamples);
    const double half = std::min(step / (2 * radius), 1.0);
    sum += radius * radius *
           (std::numbers::pi - 2 * std::acos(half) + 2 * half * std::sqrt(1 - half * half));
  }
  return sum / kSamples;
}

}  // namespace

void create_fences(Connection& db, const std::string& table, std::size_t count, double scale,
                   double world, std::uint64_t seed) {
  db.run(fmt::format(
      "CREATE TABLE {0} (id integer PRIMARY KEY, geom geometry) WITH (autovacuum_enabled = off);"
      "SELECT setseed({1});"
      "INSERT INTO {0} SELECT id, ST_Translate(ST_Scale(unit, radius, radius), x, y)"
      " FROM (SELECT ST_Buffer(ST_Point(0, 0), 1, 4) AS unit) shape,"
      "  (SELECT id, {3} * random() AS x, {3} * random() AS y, {4} + {5} * random() AS radius"
      "   FROM generate_series(1, {2}) id) places;"
      "CREATE INDEX ON {0} USING gist (geom) WITH (buffering = on)",
      table, 1 / (static_cast<double>(seed) + 2), count, world, scale * kLeastRadius,
      scale * (kMostRadius - kLeastRadius)));
  db.run("VACUUM ANALYZE " + table);
}

double scale_for_same_events(double times, double step) {
  constexpr int kHalvings = 60;
  const double wanted = mean_entering_area(1, step) / times;
  double low = 0;
  double high = std::max(1.0, 1 / times);
  for (int i = 0; i < kHalvings; ++i) {
    const double middle = (low + high) / 2;
    (mean_entering_area(middle, step) < wanted ? low : high) = middle;
  }
  return high;
}

}  // namespace bench

#include "bench/run/fleet.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <set>

#include "bench/run/arena.h"

namespace bench {
namespace {

TEST(Fleet, ARoundMovesEveryObjectOnceInScatteredOrder) {
  Fleet fleet("cars", Space::named("planar"), 1000, 1);
  const std::vector<Change> before = fleet.everybody();
  std::vector<std::uint32_t> keys;
  for (int slice = 0; slice < 4; ++slice) {
    for (const Change& change : fleet.move(250)) {
      keys.push_back(change.id);
      const Position& from = before.at(change.id).shape.lo;
      EXPECT_LE(std::hypot(change.shape.lo[0] - from[0], change.shape.lo[1] - from[1]), 25.01);
      EXPECT_NE(change.shape.lo, from);
    }
  }
  EXPECT_EQ(std::set(keys.begin(), keys.end()).size(), 1000U);
  EXPECT_FALSE(std::ranges::is_sorted(keys));
}

TEST(Fleet, ReadingsChangeWithEveryReportAndLateOnesAreOlder) {
  Fleet fleet("walkers", Space::named("planar"), 100, 1);
  std::vector<Change> latest = fleet.everybody();
  for (int round = 0; round < 3; ++round) {
    for (const Change& change : fleet.move(100)) {
      const Readings& before = latest.at(change.id).readings;
      EXPECT_EQ(change.readings.time - before.time, 1000000);
      EXPECT_NE(change.readings.speed, before.speed);
      EXPECT_NE(change.readings.heading, before.heading);
      latest.at(change.id) = change;
    }
  }
  const std::vector<Change> late = fleet.late_reports(10);
  ASSERT_EQ(late.size(), 10U);
  for (const Change& change : late) {
    EXPECT_LT(change.readings.time, latest.at(change.id).readings.time);
  }
}

TEST(Fleet, WritesNameOnlyRowsThatExist) {
  Fleet fleet("regions", Space::named("3d"), 100, 2);
  std::set<std::uint32_t> table;
  for (const Change& change : fleet.everybody()) {
    table.insert(change.id);
  }
  for (int load = 0; load < 50; ++load) {
    for (const Change& change : fleet.remove(30)) {
      ASSERT_EQ(table.erase(change.id), 1U);
    }
    std::set<std::uint32_t> moved;
    for (const Change& change : fleet.move(40)) {
      ASSERT_TRUE(table.contains(change.id));
      ASSERT_TRUE(moved.insert(change.id).second);
    }
    for (const Change& change : fleet.add(30)) {
      ASSERT_TRUE(table.insert(change.id).second);
    }
  }
}

TEST(Fleet, WindowsCoverTheirShareOfTheWorld) {
  Fleet flat("city", Space::named("planar"), 100, 1);
  const Shape window = flat.window(0.01);
  EXPECT_NEAR(window.hi[0] - window.lo[0], 5000, 1e-6);
  EXPECT_EQ(flat.window(1).hi, (Position{50000, 50000, 0}));
  EXPECT_NEAR(flat.ball_radius(0.01), 2820.9, 0.1);

  Fleet tall("cars", Space::named("3d"), 100, 1);
  const Shape cube = tall.window(0.001);
  EXPECT_NEAR(cube.hi[2] - cube.lo[2], 5000, 1e-6);
  EXPECT_NEAR(tall.ball_radius(0.001), 3101.8, 0.1);
}

TEST(Fleet, LiesAtTheSamePlaceInDegreesAndInUtm) {
  Fleet degrees("cars", Space::named("lonlat"), 100, 1);
  const Shape world = degrees.window(1);
  EXPECT_EQ(world.lo, (Position{10, 50, 0}));
  const double area = (world.hi[0] - 10) * (world.hi[1] - 50);
  EXPECT_NEAR(std::numbers::pi * std::pow(degrees.ball_radius(0.01), 2), area / 100, 1e-9);

  Fleet metres("cars", Space::named("utm"), 100, 1);
  EXPECT_EQ(metres.window(1).hi, (Position{621666, 5589110, 0}));
  EXPECT_NEAR(metres.ball_radius(0.01), 2820.9, 0.1);
}

TEST(Percentiles, AreByNearestRank) {
  std::vector<double> seconds;
  for (int i = 200; i > 0; --i) {
    seconds.push_back(i);
  }
  Figure figure;
  set_percentiles(seconds, figure);
  EXPECT_EQ(figure.p50_ms, 100000);
  EXPECT_EQ(figure.p99_ms, 198000);
}

}  // namespace
}  // namespace bench

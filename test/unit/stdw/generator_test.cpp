#include "stdw/generator.h"

#include <gmock/gmock.h>

#include <cmath>
#include <map>
#include <set>

#include "refusal.h"
#include "stdw/snapshots.h"

namespace stdw {
namespace {

using testing::HasSubstr;

Generator from(const std::string& toml) { return Generator(parse_scenario(toml, "test")); }

double way(BoxView a, BoxView b) {
  return std::hypot(a.centre(0) - b.centre(0), a.centre(1) - b.centre(1));
}

double overlap(BoxView a, BoxView b) {
  const auto along = [&](std::size_t axis) {
    return std::max(0.0, std::min(a.hi(axis), b.hi(axis)) - std::max(a.lo(axis), b.lo(axis)));
  };
  return along(0) * along(1);
}

TEST(Random, PortableFunctionsAgreeWithTheLibrary) {
  for (double x = 1e-30; x < 1e30; x *= 1.7) {
    EXPECT_NEAR(portable_log(x), std::log(x), 1e-13);
    EXPECT_NEAR(portable_pow(x, 1.0 / 3) / std::cbrt(x), 1, 1e-13);
  }
}

TEST(Distribution, HasItsShape) {
  const auto share_below = [](const Distribution& distribution, double limit) {
    Random random(1);
    int below = 0;
    for (int i = 0; i < 50'000; ++i) {
      below += static_cast<int>(distribution.draw(random) < limit);
    }
    return below / 50'000.0;
  };
  EXPECT_NEAR(share_below(Distribution::uniform(10, 20), 13), 0.3, 0.01);
  EXPECT_NEAR(share_below(Distribution::gaussian(50, 10, 0, 100), 60), 0.841, 0.01);
  EXPECT_NEAR(share_below(Distribution::gaussian(0, 10, 0, 100), 10), 0.683, 0.01);
  EXPECT_NEAR(share_below(Distribution::gaussian(1, 1e9, 0, 4), 1), 0.25, 0.01);
  // The 1st and the 10th harmonic number over the 100th.
  EXPECT_NEAR(share_below(Distribution::zipf(1, 0, 100), 1), 1 / 5.187, 0.01);
  EXPECT_NEAR(share_below(Distribution::zipf(1, 0, 100), 10), 2.929 / 5.187, 0.01);
}

TEST(Generator, PathsDoNotDependOnTheOrderOfSteps) {
  for (const std::string& name : shipped_scenarios()) {
    Scenario scenario = load_scenario(name);
    scenario.objects = 30;
    scenario.dims = 3;
    Generator by_time(scenario);
    for_each_snapshot(by_time, [](ObjectId, std::uint64_t, BoxView) {});
    Generator by_object(scenario);
    for (std::size_t i = 0; i < scenario.objects; ++i) {
      const ObjectId id = by_object.create();
      for (std::uint64_t time = 2; time <= scenario.snapshots; ++time) {
        by_object.step(id);
      }
      EXPECT_EQ(by_object.box(id), by_time.box(id)) << name;
    }
  }
}

TEST(Generator, StraightMoversKeepTheirHeadingAndSpeed) {
  for (const auto& [name, speed] : {std::pair{"cars", 25.0}, {"regions", 25}, {"walkers", 1.5}}) {
    Generator generator(load_scenario(name));
    int straight = 0;
    for (int i = 0; i < 500; ++i) {
      const ObjectId id = generator.create();
      const Box start = generator.box(id);
      for (int step = 0; step < 20; ++step) {
        generator.step(id);
      }
      straight += static_cast<int>(std::abs(way(start, generator.box(id)) - 20 * speed) < 0.01);
    }
    EXPECT_GT(straight, 480) << name;  // the rest have bounced
  }
}

TEST(Generator, RegionsAreSquaresOfTheStatedArea) {
  Generator generator(load_scenario("regions"));
  double sum = 0;
  double squares = 0;
  for (int i = 0; i < 5000; ++i) {
    const Box box = generator.box(generator.create());
    ASSERT_NEAR(box.view().side(0), box.view().side(1), 0.0021);
    sum += overlap(box, box) / 5000;
    squares += overlap(box, box) * overlap(box, box) / 5000;
  }
  EXPECT_NEAR(sum, 125'000, 1000);
  EXPECT_NEAR(std::sqrt(squares - sum * sum), 20'000, 1000);
}

TEST(Generator, TheCityHasStandersAndStaysClustered) {
  Generator generator(load_scenario("city"));
  int movers = 0;
  std::map<std::pair<int, int>, int> cells;
  for (int i = 0; i < 1500; ++i) {
    const ObjectId id = generator.create();
    const Box start = generator.box(id);
    generator.step(id);
    const bool moves = std::abs(way(start, generator.box(id)) - 5) < 0.002;
    movers += static_cast<int>(moves);
    for (int step = 0; step < 2000; ++step) {
      generator.step(id);
    }
    const Box end = generator.box(id);
    ASSERT_TRUE(moves || (way(start, end) > 0 && way(start, end) < 15)) << id;
    ++cells[{static_cast<int>(end.lo(0) / 2500), static_cast<int>(end.lo(1) / 2500)}];
  }
  EXPECT_NEAR(movers, 1000, 10);
  int crowded = 0;  // an even spread puts 4 in a cell
  for (const auto& [cell, count] : cells) {
    crowded += count >= 12 ? count : 0;
  }
  EXPECT_GT(crowded, 1000);
}

TEST(Generator, ThreeCitiesHaveEqualShares) {
  Generator generator(load_scenario("three-cities"));
  std::vector<int> counts(4);
  for (int i = 0; i < 2000; ++i) {
    ++counts.at(generator.world_of(generator.create()));
  }
  EXPECT_THAT(counts, testing::Each(testing::AllOf(testing::Ge(497), testing::Le(503))));
}

// Two rooms and a corridor. All cuboids are born in the left room.
std::string rooms(const std::string& motion, const std::string& corridor) {
  const std::string open = "may_leave = true\nmay_enter = true\n";
  return "universe = 100\nobjects = 60\nsnapshots = 1500\n"
         "[[world]]\nto = [40, 100]\n" +
         open + motion + "[[world]]\nshare = 0\nfrom = [40, 40]\nto = [60, 60]\n" + corridor +
         motion + "[[world]]\nshare = 0\nfrom = [60, 0]\n" + open + motion +
         "[[blocked]]\nfrom = [10, 60]\nto = [25, 80]\n";
}

TEST(Generator, CuboidsPassBetweenWorldsAndNeverThroughASide) {
  for (const std::string motion :
       {"motion = 'straight'\nspeed = [0.5, 3]\n", "motion = 'straight'\nspeed = [5, 60]\n",
        "speed = 2\nturn_rate = 0.2\ndestination = {kind = 'uniform', min = -99, max = 250}\n"}) {
    Generator generator =
        from(rooms(motion + "size = [1, 12]\ngrowth = 0.2\n", "may_leave=true\nmay_enter=true\n"));
    const Terrain& terrain = generator.terrain();
    std::set<ObjectId> arrived;
    std::vector<Box> last(61, Box(2));
    int still = 0;
    for_each_snapshot(generator, [&](ObjectId id, std::uint64_t, BoxView box) {
      double inside = 0;
      for (std::size_t world = 0; world < 3; ++world) {
        inside += overlap(box, terrain.worlds()[world]);
      }
      ASSERT_NEAR(inside, overlap(box, box), 1e-9) << motion;
      ASSERT_EQ(overlap(box, terrain.blocked()[0]), 0) << motion;
      still += static_cast<int>(way(last[id], box) < 0.002);
      last[id] = Box(box);
      if (generator.world_of(id) == 2) {
        arrived.insert(id);
      }
    });
    EXPECT_GT(arrived.size(), 40U) << motion;
    EXPECT_LT(still, 90) << motion;
  }
}

TEST(Generator, AClosedWorldIsNotEntered) {
  Generator generator = from(rooms("motion = 'straight'\nspeed = [1, 50]\n", "may_leave = true\n"));
  for_each_snapshot(generator,
                    [](ObjectId, std::uint64_t, BoxView box) { ASSERT_LE(box.hi(0), 40); });
}

TEST(Generator, NoSpeedCrossesAThinWall) {
  Generator generator = from(
      "universe = 100\nobjects = 100\nsnapshots = 200\n"
      "[[world]]\nspeed = [1, 500]\nstart = {kind = 'uniform', max = [40, 100]}\n"
      "destination = 'uniform'\n[[blocked]]\nfrom = [50, 0]\nto = [50.01, 100]");
  for_each_snapshot(generator,
                    [](ObjectId, std::uint64_t, BoxView box) { ASSERT_LE(box.hi(0), 50); });
}

TEST(Generator, BouncingMirrorsTheDestination) {
  Generator generator = from(
      "universe = 100\n[[world]]\nspeed = 5\nstart = {kind = 'uniform', min = [88, 50], max = [88, "
      "50]}\ndestination = {kind = 'uniform', min = [130, 50], max = [130, 50]}");
  const ObjectId id = generator.create();
  for (const double x : {93, 98, 97, 92, 87, 82, 77, 72, 77}) {
    generator.step(id);
    EXPECT_EQ(generator.box(id), Box({x, 50}, {x, 50}));
  }
}

TEST(Generator, ALowTurnRateRoundsCorners) {
  const auto sharp_turns = [](const std::string& rate) {
    Generator generator = from("[[world]]\nspeed = 100\nturn_rate = " + rate +
                               "\nstart = {kind = 'uniform', min = 45, max = 55}");
    const ObjectId id = generator.create();
    std::vector<Box> path;
    int sharp = 0;
    for (int step = 0; step < 3000; ++step, generator.step(id)) {
      path.push_back(generator.box(id));
      sharp += static_cast<int>(step >= 2 && way(path[step - 2], path[step]) < 141);
    }
    return sharp;
  };
  EXPECT_GT(sharp_turns("1"), 3 * sharp_turns("0.1"));
}

TEST(Generator, SizesGrowToTheirTarget) {
  Generator generator = from("[[world]]\nsize = 10\ntarget_size = 15\ngrowth = 2\nspeed = 0");
  const ObjectId id = generator.create();
  for (const double side : {10, 12, 14, 15, 15}) {
    EXPECT_NEAR(generator.box(id).view().side(1), side, 0.0011);
    generator.step(id);
  }
}

TEST(Generator, NamesWhatMakesAScenarioImpossible) {
  for (const auto& [toml, cause] : std::map<std::string, std::string>{
           {"[[world]]\nname = 'park'\n[[blocked]]", "world \"park\" is wholly blocked"},
           {"[[blocked]]\nto = [50, 100]\n[[blocked]]\nfrom = [50, 0]", "wholly blocked"},
           {"[[world]]\nsize = 600\n[[blocked]]\nto = 99", "wholly blocked"},
           {"[[world]]\nsize = 50001", "larger than it is"},
           {"[[world]]\nshare = 0", "nowhere to be born"},
           {"[[world]]\nfrom = [0, 60]\nto = 50", "world 1 is empty: on axis 2"},
           {"universe = 1e9\ndecimals = 9", "change the universe or the decimals"}}) {
    const std::string& text = toml;
    EXPECT_THAT(refusal([&] { from(text); }), HasSubstr(cause));
  }
}

}  // namespace
}  // namespace stdw

#include <gtest/gtest.h>

#include <string>

#include "core/error.h"
#include "core/tuning/costs.h"
#include "fleet.h"

namespace lss::test {
namespace {

Layout tune(const Fleet& fleet, double write_weight = 1, const Thresholds& thresholds = {}) {
  const Sample sample = fleet.sample();
  return propose_layout(Model(sample, fleet.motion(), write_weight), {}, thresholds);
}

Layout tune(const Sample& sample, const std::optional<Motion>& motion = std::nullopt) {
  return propose_layout(Model(sample, motion, 1), {}, {});
}

double side(const Layout& layout) { return layout.main_layers()[0].cell_size(0); }

double share_on_top(const Layout& layout, std::span<const Box> boxes) {
  const auto count =
      std::ranges::count(boxes, kTopKey, [&](auto& box) { return layout.place(box); });
  return static_cast<double>(count) / static_cast<double>(boxes.size());
}

TEST(Motion, PredictsTheCellChangesOfStraightMovers) {
  for (const double area : {0.0, 125'000.0}) {
    Fleet fleet(300, evenly(25, area));
    const Sample sample = fleet.sample();
    const Model model(sample, fleet.motion(), 1);
    for (const LatticeSpec& spec : std::initializer_list<LatticeSpec>{{7, 28, false, {}},
                                                                      {8, 4, false, {}},
                                                                      {8, 6, false, {}},
                                                                      {8, 14, false, {}},
                                                                      {9, 4, true, {}},
                                                                      {9, 8, false, {}},
                                                                      {9, 8, true, {}}}) {
      const LayerId id = *lattice_id(2, spec);
      if (area > 0 && model.shape(id).largest < 500) continue;
      const Layout layout(2, std::array{id});
      EXPECT_NEAR(model.estimate(layout).changes / fleet.change_rate(layout), 1, 0.12) << id;
    }
  }
}

TEST(Motion, JitterOnABorderSettles) {
  const Layout layout(2, std::array{*lattice_id(2, {6, 8, false, {}})});
  Fleet fleet(100, [](Dice& dice) { return Object{64, dice.uniform(0, kWorld), 0, 0, 3}; });
  EXPECT_LT(fleet.change_rate(layout), 0.005);
}

TEST(Tuner, DoesNotSizeCellsForJitter) {
  const Sample sample = Fleet(50'000, evenly(0)).sample();
  const std::array steps = {Step{150, 0}};
  EXPECT_LT(side(tune(sample, Motion::from_steps(steps, 0))),
            side(tune(sample, Motion::from_steps(steps, 1))));
}

TEST(Model, PredictsTheRowsReadInVain) {
  for (const Maker& maker : {evenly(25), evenly(25, 125'000), Maker(citizen)}) {
    Fleet fleet(50'000, maker);
    const Layout layout = tune(fleet);
    std::vector<Point> points;
    for (const Object& object : std::span(fleet.objects).last(1000)) {
      points.push_back({object.box().centre(0), object.box().centre(1)});
    }
    const Sample sample = fleet.sample();
    const double estimate = Model(sample, fleet.motion(), 1).estimate(layout).candidates;
    EXPECT_NEAR(estimate / fleet.wasted_at(layout, points), 1, 0.15);
  }
}

// The hand-picked grids get a second layer for free.
TEST(Tuner, ComesWithin15PercentOfTheBestFixedGrid) {
  const Box world = Box::planar(-kWorld, -kWorld, 2 * kWorld, 2 * kWorld);
  for (const Maker& maker : {evenly(25), evenly(25, 125'000), Maker(citizen)}) {
    Fleet fleet(30'000, maker);
    const auto time = [&](const Index& index) {
      const Counts counts = fleet.count(index);
      return std::sqrt(counts.write_time() * counts.read_time());
    };
    double best = kInfinity;
    for (const int count : {75, 120, 200, 320, 600}) {
      const std::string divisions = std::to_string(count) + "s," + std::to_string(count / 3) + "s";
      best = std::min(best, time(Grid(world, 2, divisions)));
    }
    EXPECT_LT(time(tune(fleet)), 1.15 * best);
    EXPECT_GT(time(Layout(2, std::array{*lattice_id(2, {12, 8, false, {}})})), 1.15 * best);
  }
}

TEST(Tuner, CellsFollowSpeedAndTheLean) {
  const Fleet cars(200'000, evenly(25));
  Fleet others = cars;
  const auto side_at = [&](double speed) {
    for (Object& object : others.objects) object.speed = speed;
    return side(tune(others));
  };
  const double usual = side(tune(cars));
  EXPECT_LT(others.change_rate(tune(cars)), 0.06);
  EXPECT_LT(side_at(1.5), usual);
  EXPECT_LT(side_at(25'000), usual);  // no cell can help
  EXPECT_GT(side(tune(cars, 20)), usual);
  EXPECT_LT(side(tune(cars, 0.05)), usual);
}

// One cell for the whole world would make every update HOT, and every query a full scan.
TEST(Tuner, DoesNotGiveUpOnASmallTableOfJumpers) {
  const double doubling = costs::kQuery / costs::kCandidate;
  for (const std::size_t rows : {1'000, 2'000, 10'000}) {
    Fleet fleet(rows, evenly(25'000));
    EXPECT_LT(fleet.wasted_at(tune(fleet), {{kWorld / 2, kWorld / 2}}), doubling) << rows;
  }
}

TEST(Tuner, AMoveToAnotherContinentIsNotTakenForSpeed) {
  const Sample sample = Fleet(500, evenly(0)).sample();
  const Layout layout = tune(sample, Motion::straight(20 * kWorld));
  ASSERT_EQ(layout.main_layers().size(), 1);
  EXPECT_EQ(side(layout), side(tune(sample)));
}

TEST(Tuner, CellsFollowDensity) {
  const Fleet city(200'000, citizen);
  const Layout layout = tune(city);
  EXPECT_GE(layout.main_layers().size(), 2);
  Dice dice;
  std::vector<Point> downtown(200, town_centre(0));
  for (Point& point : downtown) {
    point = {point[0] + 150 * dice.normal(), point[1] + 150 * dice.normal()};
  }
  EXPECT_LT(city.wasted_at(layout, downtown), 72);
  EXPECT_LT(city.wasted_at(layout, {town_centre(0)}), 200);  // its very middle
}

TEST(Tuner, TownsOnAWorldMapGetSmallCells) {
  Fleet fleet(100'000, [](Dice& dice) {
    if (dice.uniform(0, 1) < 0.3)
      return Object{dice.uniform(-180, 180), dice.uniform(-80, 80), 0, 1e-4};
    const double lon = std::array{-74.0, 12.5, 139.7}[dice.engine() % 3];
    return Object{lon + 0.05 * dice.normal(), 40 + 0.05 * dice.normal(), 0, 1e-4};
  });
  const Layout layout = tune(fleet);
  EXPECT_LT(fleet.wasted_at(layout, {{139.7, 40}}), 100);
  EXPECT_LT(fleet.wasted_at(layout, {{-30, -30}}), 60);
}

TEST(Tuner, AnotherSampleChangesNothing) {
  for (const Maker& maker : {evenly(25), evenly(25, 125'000), Maker(citizen)}) {
    const Fleet fleet(60'000, maker);
    const Layout layout = tune(fleet);
    Vector<LayerId> present;
    for (const Layer& layer : layout.main_layers()) present.push_back(layer_id(layer.base));
    for (std::size_t from = 6000; from < 24'000; from += 6000) {
      const Sample sample = fleet.sample(6000, from);
      const Model model(sample, fleet.motion(), 1);
      EXPECT_FALSE(is_worthwhile(model.estimate(layout),
                                 model.estimate(propose_layout(model, present, {})),
                                 Thresholds().min_gain));
    }
  }
}

Object of_any_size(Dice& dice) {
  Object object = evenly(10)(dice);
  object.size = std::min(std::exp(2 + 2 * dice.normal()), 20'000.0);
  return object;
}

TEST(Tuner, RareLargeObjectsStayOffTheTop) {
  const Fleet fleet(100'000, of_any_size);
  const Layout layout = tune(fleet);
  EXPECT_GE(layout.main_layers().size(), 2);
  EXPECT_EQ(share_on_top(layout, fleet.sample(100'000).boxes), 0);
  EXPECT_EQ(share_on_top(tune(Fleet(6000, evenly(25))), fleet.sample(100'000).boxes), 0);
}

TEST(Tuner, HonoursTheThresholds) {
  const Fleet fleet(100'000, of_any_size);
  const Sample sample = fleet.sample();
  const Model model(sample, fleet.motion(), 1);
  const std::size_t free = propose_layout(model, {}, {}).main_layers().size();
  EXPECT_EQ(propose_layout(model, {}, {.max_layers = 1}).main_layers().size(), 1);
  EXPECT_LT(propose_layout(model, {}, {.min_share = 0.1}).main_layers().size(), free);
}

TEST(Tuner, ChoosesSmallerCellsWhereEachRowIsAPageToRead) {
  const Fleet fleet(100'000, evenly(25));
  const auto side_with = [&](const Paging& paging) {
    const Sample sample = fleet.sample();
    return side(propose_layout(Model(sample, fleet.motion(), 1, paging), {}, {}));
  };
  const double cached = side_with({.uncached = 0, .pages_per_row = 0.07});
  const double in_order = side_with({.uncached = 0.9, .pages_per_row = 0.07});
  EXPECT_NEAR(in_order, cached, cached / 3);
  EXPECT_LT(side_with({.uncached = 0.9, .pages_per_row = 1}), in_order * 0.7);
}

TEST(Layout, StaggersRowsThatArePlacedTogether) {
  const Fleet fleet(20'000, evenly(25));
  const Layout layout = tune(fleet);
  const Vector<Box> boxes = fleet.sample(20'000).boxes;
  // The most rows that cross their cell's eastern border in any one step of an eighth of a cell.
  const auto burst = [&](auto place) {
    std::array<int, 9> leaving{};
    for (const Box& box : boxes) {
      const Key key = place(box);
      EXPECT_EQ(layer_id(key), layer_id(layout.place(box)));
      const Box cell = layout.find(layer_id(key))->cell(key);
      EXPECT_TRUE(cell.contains(box));
      ++leaving.at(static_cast<std::size_t>(8 * (cell.hi[0] - box.hi[0]) / cell.size(0)));
    }
    return std::ranges::max(leaving) / static_cast<double>(boxes.size());
  };
  const double central = burst([&](const Box& box) { return layout.place(box); });
  const double staggered = burst([&](const Box& box) { return layout.place_staggered(box); });
  EXPECT_GT(central, 0.2);
  EXPECT_NEAR(staggered, 1.0 / 8, 0.02);
}

TEST(Tuner, WorksAtAnyMagnitude) {
  for (const auto& [origin, scale] :
       {std::pair(-74.0, 1e-5), {5e6, 1}, {0, 1e-20}, {-1e30, 1e25}}) {
    Sample sample = Fleet(6000, evenly(0)).sample();
    for (Box& box : sample.boxes) {
      const double x = origin + scale * box.lo[0];
      const double y = origin + scale * box.lo[1];
      box = Box::planar(x, y, x, y);
    }
    const Box usual = sample.boxes[0];
    sample.boxes.back() = Box::planar(3e38, -3e38, 3e38, -3e38);
    const Layout layout = tune(sample);
    EXPECT_LT(share_on_top(layout, sample.boxes), 0.001) << origin;
    const double cell = Index(layout).cell(layout.place(usual)).size(0) / scale;
    EXPECT_GT(cell, 500) << origin;
    EXPECT_LT(cell, 8000) << origin;
  }
}

TEST(Tuner, RowsOnOneSpotGetALayer) {
  for (const double at : {0.0, 12.5, -6e6}) {
    const Sample sample{.rows = 1e5, .boxes = Vector<Box>(6000, Box::planar(at, at, at, at))};
    EXPECT_EQ(share_on_top(tune(sample), sample.boxes), 0) << at;
  }
}

TEST(Tuner, APileOfRowsDoesNotSizeTheCellsOfTheOthers) {
  for (const double size : {0.0, 1.0}) {
    Sample sample = Fleet(15'000, evenly(0)).sample();
    const Box elsewhere = sample.boxes[0];
    const auto cell_at = [&](const Layout& layout) {
      return lattice_layer(2, layer_id(layout.place(elsewhere)))->cell_size(0);
    };
    const double alone = cell_at(tune(sample));
    sample.boxes.resize(sample.boxes.size() * 10, Box::planar(-5e6, -5e6, size - 5e6, size - 5e6));
    sample.rows *= 10;
    EXPECT_LT(cell_at(tune(sample)), 3 * alone) << size;
  }
}

TEST(Tuner, AFewRowsStayOnTheTop) {
  for (const std::size_t count : {1, 2, 5}) {
    EXPECT_TRUE(tune(Fleet(count, evenly(25)).sample()).layers().empty());
  }
}

TEST(Tuner, HeightIsCutOnlyWhereItSpreadsTheRows) {
  Fleet fleet(6000, evenly(0));
  Sample sample = fleet.sample();
  sample.dims = 3;
  sample.rows = 200'000;
  const auto height_of_cell = [&](const Box& box) {
    const Key key = tune(sample, Motion::straight(25)).place(box);
    return lattice_layer(3, layer_id(key)).value().cell_size(2);
  };
  for (Box& box : sample.boxes) box.set(2, 7, 7);
  EXPECT_EQ(height_of_cell(sample.boxes[0]), kInfinity);
  for (Box& box : sample.boxes) {
    const double z = fleet.dice.uniform(0, 12'000);
    box.set(2, z, z);
  }
  EXPECT_LT(height_of_cell(sample.boxes[0]), 6000);
  EXPECT_EQ(height_of_cell(Box::planar(5, 5, 5, 5)), kInfinity);
}

TEST(Layout, SurvivesStorageAndRefusesDamage) {
  const Fleet fleet(50'000, citizen);
  const Layout layout = tune(fleet);
  Vector<char> bytes = layout.serialize();
  const Layout copy = Layout::deserialize(2, bytes);
  for (const Box& box : fleet.sample(1000).boxes) EXPECT_EQ(copy.place(box), layout.place(box));
  EXPECT_TRUE(Layout::deserialize(3, bytes).layers().empty());
  EXPECT_TRUE(Layout::deserialize(2, std::span(bytes).first(bytes.size() - 1)).layers().empty());

  Dice dice;
  for (int i = 0; i < 300; ++i) {
    Vector<char> damaged = bytes;
    damaged[dice.engine() % damaged.size()] = static_cast<char>(dice.engine());
    const Box box = fleet.objects[i].box();
    EXPECT_TRUE(Grid(2).covers(Layout::deserialize(2, damaged).place(box), box));
  }
  const std::array loop = {Layout::Zone{.axis = 0}, Layout::Zone{}};
  EXPECT_THROW(Layout(2, loop, {}, 0), Error);
}

}  // namespace
}  // namespace lss::test

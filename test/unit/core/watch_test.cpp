// The evaluator against brute force, on a lattice so small that ties and touches are common.
#include <random>

#include "core/error.h"
#include "unit/core/world.h"

namespace lss::watch {
namespace {

class Dice {
 public:
  explicit Dice(unsigned seed) : engine_(seed) {}
  int below(int bound) { return static_cast<int>(engine_() % static_cast<unsigned>(bound)); }

  Rule rule() {
    Rule rule = below(2) == 0 ? two_tables() : Rule();
    if (below(3) == 0) {
      rule.neighbours = 1 + below(4);
      if (below(2) == 0) rule.max_distance = 5 * below(4);
      return rule;
    }
    rule.is_symmetric = rule.has_one_source() && below(3) > 0;
    rule.distance = 2.5 * below(3);
    rule.margin = 2 * below(2);
    return rule;
  }

  std::optional<Row> next(const Row* before, int source) {
    const int roll = below(40);
    if (roll == 0) return std::nullopt;
    Row row = before != nullptr ? *before : Row();
    if (roll == 1) row.box.reset();
    if (roll == 2) row.group = below(3);
    if (roll < 3) return row;
    const double size = below(source == 0 ? 10 : 2) == 0 ? 1 + below(12) : 0;
    const Box old = row.box && roll > 5 ? *row.box : point(below(60), below(60));
    const double x = old.lo[0] + (below(5) - 2) * 0.5;
    const double y = old.lo[1] + (below(5) - 2) * 0.5;
    const double kept = old.size(0) > 0 || roll > 5 ? old.size(0) : size;
    row.box = Box::planar(x, y, x + kept, y + kept);
    return row;
  }

 private:
  std::mt19937 engine_;
};

// One step, in which no row is written twice.
void write_some(World& world, Dice& dice, int rows) {
  const int count = dice.below(4) == 0 ? rows : 1 + dice.below(4);
  const int first = dice.below(rows);
  for (int i = 0; i < count; ++i) {
    const int source = world.rule.has_one_source() || dice.below(8) > 0 ? 0 : 1;
    const Key key = (first + i) % rows;
    const auto before = world.tables[source].find(key);
    world.write(
        source, key,
        dice.next(before == world.tables[source].end() ? nullptr : &before->second, source));
  }
  world.commit();
}

std::size_t differences(const std::set<KeyPair>& one, const std::set<KeyPair>& other) {
  std::vector<KeyPair> all;
  std::ranges::set_symmetric_difference(one, other, std::back_inserter(all));
  return all.size();
}

// Now and then it falls behind, and is started anew before it has caught up.
TEST(Watch, GivesTheEventsOfBruteForce) {
  std::size_t all_events = 0;
  for (unsigned seed = 0; seed < 24; ++seed) {
    Dice dice(seed);
    World world(dice.rule());
    const int rows = 10 + dice.below(70);
    for (int i = 0; i < 10; ++i) write_some(world, dice, rows);
    world.backlog.clear();
    world.start(Cause::kStart);
    std::set<KeyPair> expected = world.brute_force({});
    std::size_t events = expected.size();
    for (int step = 0; step < 150; ++step) {
      write_some(world, dice, rows);
      const std::set<KeyPair> before = std::exchange(expected, world.brute_force(expected));
      events += differences(before, expected);
      if (dice.below(3) == 0) continue;
      if (dice.below(10) == 0) world.start(Cause::kResync);
      world.catch_up();
      ASSERT_EQ(world.pairs, expected) << "seed " << seed << ", step " << step;
      ASSERT_EQ(world.events, events) << "seed " << seed << ", step " << step;
      ASSERT_EQ(world.evaluator->pairs(), expected.size());
    }
    EXPECT_EQ(world.story.find("resync"), std::string::npos) << "seed " << seed;
    all_events += events;
  }
  EXPECT_GT(all_events, 8'000U);
}

// Zone 9 reaches from x = 10 to 20, and object 1 is at 0.
struct Yard : testing::Test {
  World& make(void (*adjust)(Rule&)) {
    Rule rule = two_tables();
    adjust(rule);
    world = std::make_unique<World>(rule);
    world->tables = {Table{{1, {point(0)}}}, Table{{9, {Box::planar(10, -5, 20, 5)}}}};
    world->start(Cause::kStart);
    return *world;
  }
  std::unique_ptr<World> world;
};

TEST_F(Yard, NamesTheCause) {
  World& it = make([](Rule& /*rule*/) {});
  EXPECT_EQ(it.move(1, 15, 1), "+1/9 move 1");
  EXPECT_EQ(it.move(2, 10, 2), "+2/9 insert 2");
  it.write(0, 1, Row{point(15), 0});
  EXPECT_EQ(it.step(), "-1/9 condition 2");
  it.write(1, 9, std::nullopt);
  EXPECT_EQ(it.step(), "-2/9 delete 2");
  it.tables[1][8] = {point(10)};
  it.start(Cause::kResync);
  EXPECT_EQ(it.step(), "+2/8 resync 2");
}

TEST_F(Yard, TakesThePositionsOfAStepInOrder) {
  World& it = make([](Rule& /*rule*/) {});
  for (const double x : {15, 16, 30, 12}) it.write(0, 1, Row{point(x)});
  EXPECT_EQ(it.step(), "+1/9 move 0, -1/9 move 0, +1/9 move 0");
  it.write(0, 1, std::nullopt);
  it.write(0, 1, Row{point(13)});
  EXPECT_EQ(it.step(), "") << "a row that is deleted and inserted has only moved";
  it.write(0, 2, Row{point(13)});
  it.write(0, 1, Row{point(113)});
  EXPECT_EQ(it.step(), "-1/9 move 0, +2/9 insert 0") << "exits come first";
  it.write(0, 2, Row{point(213)});
  it.write(1, 9, Row{Box::planar(210, -5, 220, 5)});
  EXPECT_EQ(it.step(), "") << "rows move together";
}

TEST_F(Yard, ClosesAnOpenStepWhoseRowComesAgain) {
  World& it = make([](Rule& /*rule*/) {});
  it.write(0, 1, Row{point(15)});
  it.evaluator->add(5, std::exchange(it.open, {}));
  EXPECT_EQ(it.move(2, 15, 1), "+2/9 insert 1");
  EXPECT_EQ(it.move(1, 30, 2), "+1/9 move 0, -1/9 move 2");
}

TEST_F(Yard, WaitsForDwell) {
  World& it = make([](Rule& rule) { rule.dwell = 10; });
  EXPECT_EQ(it.move(1, 15, 1), "");
  EXPECT_EQ(it.wait_until(5), "");
  EXPECT_EQ(it.move(1, 0, 10), "") << "a short visit";
  EXPECT_EQ(it.move(1, 15, 20), "");
  it.start(Cause::kResync);
  EXPECT_EQ(it.evaluator->next_due(), 30) << "the wait outlasts a restart";
  EXPECT_EQ(it.wait_until(99), "+1/9 move 30");
  EXPECT_EQ(it.move(1, 0, 100), "-1/9 move 100");
  EXPECT_EQ(it.move(1, 15, 110), "");
  EXPECT_EQ(it.move(1, 0, 130), "+1/9 move 120, -1/9 move 130") << "however far behind it is";
}

TEST_F(Yard, ExpiresSilentRows) {
  World& it = make([](Rule& rule) {
    rule.expire = 10;
    rule.time_column = 2;
  });
  EXPECT_EQ(it.move(1, 15, 5), "+1/9 move 5");
  EXPECT_EQ(it.move(1, 15, 15), "") << "just in time, and on the same spot";
  EXPECT_EQ(it.wait_until(24), "");
  EXPECT_EQ(it.wait_until(25), "-1/9 expire 25");
  it.start(Cause::kResync);
  EXPECT_EQ(it.step(), "") << "it stays silent after a restart";
  EXPECT_EQ(it.move(1, 15, 40), "+1/9 move 40");
  it.write(0, 2, Row{point(0), 1, 41});
  EXPECT_EQ(it.move(1, 16, 60), "-1/9 expire 50, +1/9 move 60") << "each row goes by its own time";
}

TEST_F(Yard, AClockThatRunsAheadAffectsNoOtherRow) {
  World& it = make([](Rule& rule) {
    rule.dwell = 5;
    rule.expire = 10;
    rule.time_column = 2;
  });
  EXPECT_EQ(it.move(1, 15, 5), "");
  it.write(0, 2, Row{point(0), 1, 3600});
  EXPECT_EQ(it.step(), "");
  it.evaluator->confine_times(5, 12);
  it.write(0, 2, Row{point(1), 1, 3601});
  EXPECT_EQ(it.step(), "+1/9 move 10") << "a clock that is moved by hand goes as far as it is told";
  EXPECT_EQ(it.wait_until(20), "-1/9 expire 15");
}

TEST_F(Yard, FindsCrossings) {
  World& it = make([](Rule& rule) { rule.crossings = true; });
  EXPECT_EQ(it.move(1, 5, 1), "");
  EXPECT_EQ(it.move(1, 25, 2), "+1/9 move 2, -1/9 move 2");
  EXPECT_EQ(it.move(1, 15, 3), "+1/9 move 3");
  EXPECT_EQ(it.move(1, 5, 4), "-1/9 move 4");
}

TEST_F(Yard, BlamesTheNewcomerForANeighbourThatIsPushedOut) {
  World& it = make([](Rule& rule) { rule.neighbours = 1; });
  EXPECT_EQ(it.step(), "+1/9 start 0");
  it.now = 7;
  it.write(1, 8, Row{point(-10)});
  EXPECT_EQ(it.step(), "-1/9 insert 7, +1/8 insert 7") << "a tie goes to the lesser key";
}

TEST_F(Yard, ListsRowsWhoseConditionRaises) {
  World& it = make([](Rule& /*rule*/) {});
  it.write(0, 2, Row{point(15), -3});
  EXPECT_EQ(it.move(1, 15, 1), "+1/9 move 1");
  ASSERT_EQ(it.evaluator->troubled().size(), 1U);
  EXPECT_EQ(it.evaluator->troubled()[0].trouble, 3);
  EXPECT_EQ(it.move(2, 15, 2), "+2/9 condition 2");
  EXPECT_TRUE(it.evaluator->troubled().empty());
}

TEST(Watch, RefusesToPairEverythingBeforeItHasTheMemory) {
  Rule rule;
  rule.distance = 1e9;
  World world(rule);
  for (Key key = 0; key < 10'000; ++key) world.tables[0][key] = {point(static_cast<double>(key))};
  EXPECT_THROW(world.start(Cause::kStart), Error);
  EXPECT_LT(world.evaluator->pairs(), kMostPairs / 5);
}

}  // namespace
}  // namespace lss::watch

// The evaluator against brute force, on a lattice so small that ties and touches are common. Shapes
// are points and upright rectangles, whose distances are easy to know.
#include <gtest/gtest.h>

#include <map>
#include <memory>
#include <random>
#include <set>
#include <string>

#include "core/error.h"
#include "core/watch/evaluator.h"

namespace lss::watch {
namespace {

using Key = std::int64_t;
using KeyPair = std::pair<Key, Key>;

template <class T>
std::string raw(std::initializer_list<T> values) {
  return {reinterpret_cast<const char*>(values.begin()), values.size() * sizeof(T)};
}
template <class T>
T number_in(Bytes bytes) {
  const char* at = bytes.data();
  return take<T>(at);
}

std::string shape_of(const Box& box) {
  const std::string start{0, 0, 0, 0x40};
  const auto [x, y, z, m] = box.lo;
  if (box.size(0) == 0) return start + raw({1U, 1U}) + raw({x, y});
  return start + raw({3U, 1U, 5U, 0U}) +
         raw({x, y, box.hi[0], y, box.hi[0], box.hi[1], x, box.hi[1], x, y});
}
Box point(double x, double y = 0) { return Box::planar(x, y, x, y); }
Box box_in(Bytes shape) { return vertex_box(read_header(shape)).value_or(Box()).projected(2); }

// Group 0 takes no part.
struct Row {
  std::optional<Box> box;
  Key group = 1;
  Time time = 0;
};
using Table = std::map<Key, Row>;

// Keeps what a server would store, and answers as PostGIS would.
class World final : public Oracle, public Listener {
 public:
  explicit World(Rule given) : rule(given) {
    rule.columns = {3, 3};
    for (Rule::SideOf& side : rule.sides) {
      side.is_choosy = true;
      side.chosen_by = column_bit(1);
    }
  }

  // Makes a new evaluator from the tables, the stored pairs and the steps that are not yet judged.
  void start(Cause cause) {
    evaluator = std::make_unique<Evaluator>(rule, *this, *this);
    for (const int source : {0, 1}) {
      for (const auto& [key, row] : tables[source]) {
        const Encoded values(row);
        evaluator->load(source, raw({key}), values.all.data());
      }
    }
    for (auto step = backlog.rbegin(); step != backlog.rend(); ++step) evaluator->undo(*step);
    for (const auto& [a, b] : pairs) evaluator->adopt_pair(raw({a}), raw({b}), std::nullopt);
    for (const auto& [pair, since] : waits) {
      evaluator->adopt_pair(raw({pair.first}), raw({pair.second}), since);
    }
    for (const Key key : silent) evaluator->adopt_silence(raw({key}));
    evaluator->begin({cause, now});
    backlog.push_back(evaluator->take_remainder());
  }

  // Nothing deletes the row.
  void write(int source, Key key, const std::optional<Row>& row) {
    Table& table = tables[source];
    const bool existed = table.contains(key);
    if (!existed && !row) return;
    const Encoded before(existed ? table[key] : Row());
    const Encoded after(row.value_or(Row()));
    ColumnSet columns = 0;
    for (const int i : {0, 1, 2}) {
      if (!existed || !row || !is_same(before.all[i], after.all[i])) columns |= column_bit(i);
    }
    const ChangeKind kind = !row      ? ChangeKind::kDelete
                            : existed ? ChangeKind::kUpdate
                                      : ChangeKind::kInsert;
    const std::string id = raw({key});
    const NewChange change{{kind, static_cast<std::uint8_t>(source), true},
                           id,
                           columns,
                           after.all.data(),
                           before.all.data()};
    const std::size_t start = open.size();
    open.resize(start + kTimeBytes + change.size());
    char* at = &open[start];
    write_time(at, now);
    change.write(at);
    row ? static_cast<void>(table[key] = *row) : static_cast<void>(table.erase(key));
  }
  void commit() { backlog.push_back(std::exchange(open, {})); }
  void catch_up() {
    for (Vector<char>& step : std::exchange(backlog, {})) {
      evaluator->add(1, std::move(step));
      evaluator->close(1);
    }
  }
  // The events of one step.
  std::string step() {
    commit();
    catch_up();
    return std::exchange(story, {});
  }
  std::string move(Key key, double x, Time time) {
    write(0, key, Row{point(x), 1, now = time});
    return step();
  }
  std::string wait_until(Time time) {
    evaluator->advance(now = time);
    return std::exchange(story, {});
  }

  std::set<KeyPair> brute_force(const std::set<KeyPair>& before) const {
    std::set<KeyPair> found;
    for (const auto& [a, one] : tables[0]) {
      std::set<std::pair<double, Key>> near;
      for (const auto& [b, other] : tables[rule.sides[kB].source]) {
        if (!one.box || !other.box || one.group == 0 || one.group != other.group) continue;
        const double gap = one.box->distance(*other.box);
        const double limit = rule.neighbours > 0
                                 ? rule.max_distance.value_or(kInfinity)
                                 : rule.distance + (before.contains({a, b}) ? rule.margin : 0);
        const bool is_self = rule.neighbours > 0 && rule.has_one_source() && a == b;
        if (gap <= limit && !is_self && (!rule.is_symmetric || a < b)) near.emplace(gap, b);
      }
      for (int taken = 0; const auto& [gap, b] : near) {
        if (rule.neighbours == 0 || taken++ < rule.neighbours) found.emplace(a, b);
      }
    }
    return found;
  }

  Answer<Space> space_of(Side /*side*/, std::int32_t /*srid*/) override { return {}; }
  Answer<std::optional<std::uint32_t>> group_of(Side /*side*/, const Rows& rows,
                                                RowNumber row) override {
    const auto group = number_in<Key>(rows.value(row, 1).value_or(Bytes()));
    if (group <= 0) return {std::nullopt, static_cast<Trouble>(-group)};
    return {static_cast<std::uint32_t>(group)};
  }
  Trouble check_validity(Side /*side*/, Bytes /*shape*/) override { return 0; }
  Answer<std::optional<Box>> geocentric_box(Side /*side*/, Bytes /*shape*/) override { return {}; }
  Answer<bool> within(Bytes a, Bytes b, double limit) override {
    return {distance(a, b).value <= limit};
  }
  // Right for steps along an axis.
  Answer<bool> passes(Bytes from, Bytes to, Bytes b, double limit) override {
    return {box_in(from).joined(box_in(to)).distance(box_in(b)) <= limit};
  }
  Answer<double> distance(Bytes a, Bytes b) override { return {box_in(a).distance(box_in(b))}; }
  bool precedes(Bytes key, Bytes other) override {
    return number_in<Key>(key) < number_in<Key>(other);
  }

  void on_pair(const Event& event) override {
    constexpr std::array kCauses = {"start",     "move",   "insert", "delete",
                                    "condition", "expire", "resync"};
    const KeyPair pair{number_in<Key>(event.a), number_in<Key>(event.b)};
    EXPECT_TRUE(event.begins ? pairs.insert(pair).second : pairs.erase(pair) == 1)
        << "events alternate";
    story += (story.empty() ? "" : ", ") + std::string(event.begins ? "+" : "-") +
             std::to_string(pair.first) + "/" + std::to_string(pair.second) + " " +
             kCauses[static_cast<int>(event.cause)] + " " + std::to_string(event.at);
    ++events;
  }
  void on_wait(const Event& event) override {
    const KeyPair pair{number_in<Key>(event.a), number_in<Key>(event.b)};
    EXPECT_TRUE(event.begins ? waits.emplace(pair, Reason{event.cause, event.at}).second
                             : waits.erase(pair) == 1);
  }
  void on_silence(const Event& event) override {
    const auto key = number_in<Key>(event.a);
    EXPECT_TRUE(event.begins ? silent.insert(key).second : silent.erase(key) == 1);
  }

  Rule rule;
  std::array<Table, 2> tables;
  Time now = 0;
  Vector<char> open;
  std::vector<Vector<char>> backlog;
  std::unique_ptr<Evaluator> evaluator;
  std::set<KeyPair> pairs;
  std::map<KeyPair, Reason> waits;
  std::set<Key> silent;
  std::string story;
  std::size_t events = 0;

 private:
  struct Encoded {
    explicit Encoded(const Row& row)
        : texts{row.box ? shape_of(*row.box) : "", raw({row.group}), raw({row.time})} {
      for (const int i : {0, 1, 2}) all[i] = texts[i].empty() ? FieldValue() : Bytes(texts[i]);
    }
    std::array<std::string, 3> texts;
    Values all;
  };
};

Rule two_tables() {
  Rule rule;
  rule.sides[kB].source = 1;
  return rule;
}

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
  EXPECT_EQ(it.move(1, 15, 1) + it.wait_until(5), "");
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

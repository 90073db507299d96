// The evaluator on courses: the examples of Iwerks's dissertation, and brute force at many moments.
#include <random>

#include "core/watch/courses/shore.h"
#include "unit/core/world.h"

namespace lss::watch {
namespace {

constexpr Time kSecond = 1'000'000;
constexpr double k2000 = 946'684'800;

// Each waypoint's m is in seconds of the evaluator's clock.
Row on_course(std::vector<Waypoint> way) {
  for (Waypoint& it : way) it.m += k2000;
  std::string bytes(course_bytes(way.size(), false), '\0');
  write_course(bytes.data(), way, false, 0);
  return {.box = {}, .shape = bytes};
}

// On the x axis, as the dissertation writes it.
Row pt(double x, double speed, double from) {
  return on_course({{x, 0, 0, from}, {x + 64 * speed, 0, 0, from + 64}});
}

// With times in seconds, and without causes.
std::string in_seconds(const std::string& story) {
  std::istringstream words(story);
  std::ostringstream text;
  std::string pair;
  std::string cause;
  for (Time at = 0; words >> pair >> cause >> at; words.ignore()) {
    text << (text.tellp() > 0 ? ", " : "") << pair << " " << static_cast<double>(at) / kSecond;
  }
  return text.str();
}

struct Courses : testing::Test {
  World& make(Table a, Table b, double start, void (*adjust)(Rule&)) {
    Rule rule = two_tables();
    rule.sides[kA].is_course = !a.begin()->second.box;
    rule.sides[kB].is_course = !b.begin()->second.box;
    adjust(rule);
    world = std::make_unique<World>(rule);
    world->tables = {std::move(a), std::move(b)};
    world->now = std::llround(start * kSecond);
    world->start(Cause::kStart);
    return *world;
  }
  std::string until(double seconds) const {
    return in_seconds(world->wait_until(std::llround(seconds * kSecond)));
  }
  // And then lets time pass.
  std::string write(int source, Key key, const std::optional<Row>& row, double seconds) const {
    world->write(source, key, row);
    world->commit();
    world->catch_up();
    return until(seconds);
  }

  std::unique_ptr<World> world;
};

// The query point is 9, and a, b and c are 1, 2 and 3. The dissertation prints twice their speeds.
const Table kQuery{{9, {point(5.5)}}};
const Table kPoints{{1, pt(1, 0.5, 1)}, {2, pt(3.5, 0.5, 1)}, {3, pt(6.5, -0.5, 1)}};

TEST_F(Courses, Table21Within) {
  make(kQuery, kPoints, 1, [](Rule& rule) { rule.distance = 1.5; });
  EXPECT_EQ(until(20), "+9/3 1, +9/2 2, -9/3 6, +9/1 7, -9/2 8, -9/1 13");
}

TEST_F(Courses, Table22Nearest) {
  make(kQuery, kPoints, 1, [](Rule& rule) { rule.neighbours = 1; });
  EXPECT_EQ(until(20), "+9/3 1, -9/3 4, +9/2 4, -9/2 7.5, +9/1 7.5");
}

TEST_F(Courses, Table51NearestWithUpdates) {
  make(kQuery, kPoints, 2, [](Rule& rule) { rule.neighbours = 1; });
  EXPECT_EQ(until(2.5), "+9/3 2");
  EXPECT_EQ(write(1, 4, pt(2.75, 2.5, 2.5), 3.25), "");
  EXPECT_EQ(write(1, 4, std::nullopt, 3.5), "") << "it would have overtaken at 3.5";
  EXPECT_EQ(write(1, 3, std::nullopt, 7), "-9/3 3.5, +9/2 3.5");
}

TEST_F(Courses, Table51WindowOfItsQuery) {
  make(kQuery, kPoints, 2.5, [](Rule& rule) { rule.distance = 1.5; });
  until(2.5);
  EXPECT_EQ(write(1, 4, pt(2.75, 2.5, 2.5), 8.5), "+9/4 3, -9/4 4.2, -9/3 6, +9/1 7, -9/2 8");
}

// a and b are 1 and 2, x and y are 8 and 9. The places are chosen to fit the speeds and the trace.
TEST_F(Courses, Table61Join) {
  make({{1, pt(27, 2, 0)}, {2, pt(8, 1, 0)}}, {{8, pt(22, -1, 0)}}, 0,
       [](Rule& rule) { rule.distance = 8; });
  EXPECT_EQ(until(2), "+1/8 0, -1/8 1");
  EXPECT_EQ(write(1, 9, pt(36, 0, 2), 4), "+1/9 2, +2/8 3");
  EXPECT_EQ(write(0, 2, std::nullopt, 5), "-2/8 4");
  EXPECT_EQ(write(0, 1, std::nullopt, 6), "-1/9 5");
  EXPECT_EQ(write(0, 2, pt(14, 1, 6), 7), "+2/8 6");
  EXPECT_EQ(write(1, 9, std::nullopt, 8), "");
}

TEST_F(Courses, ATouchIsNoEvent) {
  const Table ways{{1, on_course({{-30, 5, 0, 0}, {40, 5, 0, 7}})},
                   {2, on_course({{-9, 0, 0, 0}, {-5, 0, 0, 3}, {-9, 0, 0, 6}})},
                   {3, on_course({{9, 0, 0, 0}, {5, 0, 0, 3}})},
                   {4, on_course({{-1, 7, 0, 0}, {7, 1, 0, 3}})}};
  make(ways, {{9, {point(0)}}}, 0, [](Rule& rule) { rule.distance = 5; });
  EXPECT_EQ(until(10), "");
  make({{1, on_course({{-1, 1, 0, 0}, {1, -1, 0, 2}})}}, {{9, {Box::planar(0, 0, 5, 5)}}}, 0,
       [](Rule& /*rule*/) {});
  EXPECT_EQ(until(10), "") << "nor is that of a corner";
}

TEST_F(Courses, WhatStaysAtTheDistanceIsWithinIt) {
  make({{1, on_course({{0, 0, 0, 0}, {30, 0, 0, 10}})}},
       {{9, on_course({{3, 4, 0, 0}, {24, 4, 0, 7}})}}, 0, [](Rule& rule) { rule.distance = 5; });
  EXPECT_EQ(world->wait_until(7 * kSecond), "+1/9 start 0");
  EXPECT_EQ(world->wait_until(9 * kSecond), "-1/9 expire 7000000") << "until a course ends";
  make({{1, on_course({{-4, 0, 0, 0}, {16, 0, 0, 10}})}}, {{9, {Box::planar(0, 0, 6, 6)}}}, 0,
       [](Rule& /*rule*/) {});
  EXPECT_EQ(until(10), "+1/9 2, -1/9 5") << "as along an edge";
}

TEST_F(Courses, FindsAnEncounterOfAMillisecond) {
  make({{1, on_course({{-3e6, 0, 0, 0}, {3e6, 0, 0, 6000}})}},
       {{9, on_course({{3e6, 0, 0, 0}, {-3e6, 0, 0, 6000}})}}, 0,
       [](Rule& rule) { rule.distance = 1; });
  EXPECT_EQ(world->wait_until(5000 * kSecond), "+1/9 move 2999999500, -1/9 move 3000000500");
}

TEST_F(Courses, ANeighbourEntersThoughItsMomentIsRoundedDown) {
  make({{1, pt(0, 3, 0)}}, {{9, {point(20)}}}, 0, [](Rule& rule) {
    rule.neighbours = 1;
    rule.max_distance = 10;
  });
  EXPECT_EQ(until(20), "+1/9 3.33333, -1/9 10");
}

TEST_F(Courses, DwellAndMarginApply) {
  make({{1, pt(0, 1, 0)}, {2, pt(0, 8, 0)}}, {{9, {Box::planar(10, -5, 20, 5)}}}, 0,
       [](Rule& rule) {
         rule.dwell = 3 * kSecond;
         rule.margin = 24;
       });
  EXPECT_EQ(until(60), "+1/9 13, -1/9 44") << "2 is too quick";
}

TEST_F(Courses, WhatStandsStillNeedsNoAlarmButItsEnd) {
  make({{1, pt(0, 0, 0)}}, {{9, pt(1, 0, 0)}}, 0, [](Rule& rule) { rule.neighbours = 1; });
  EXPECT_EQ(world->evaluator->next_due(), 64 * kSecond + 1);
}

TEST_F(Courses, ARowThatIsNoCourseIsNamed) {
  make({{1, pt(0, 0, 0)}, {2, {point(0)}}, {3, pt(1e300, 0, 0)}}, {{9, {point(0)}}}, 0,
       [](Rule& rule) { rule.distance = 1; });
  EXPECT_EQ(until(1), "+1/9 0");
  EXPECT_EQ(world->evaluator->troubled().size(), 2U);
}

TEST(Shore, MeasuresToEdgesOnTheGlobe) {
  const std::string shape = shape_of(Box::planar(0, 0, 10, 10));
  const auto degrees = [&](double x, double y) {
    return angle_to_outline(Frame::sphere().place({x, y, 0}), read_header(shape)) / kDegree;
  };
  EXPECT_NEAR(degrees(5, -2), 2, 1e-9);
  EXPECT_NEAR(degrees(5, 1), 1, 1e-9);
  EXPECT_NEAR(degrees(-3, 0), 3, 1e-9);

  Shore shore;
  const Spot south = Frame::sphere().place({5, -0.01, 0});
  shore.gather(read_header(shape), south, 0.02 * kDegree);
  EXPECT_NEAR(shore.chord_from(south, Frame::of(Spheroid())), 1105.743, 1e-3) << "on the spheroid";
  shore.gather(read_header(shape), south, 0.005 * kDegree);
  EXPECT_EQ(shore.chord_from(south, Frame::of(Spheroid())), kInfinity);
}

// Random courses and writes. Each round of events and many moments between are compared with where
// the rows are, allowing for what is within a hair of changing.
class Traffic {
 public:
  explicit Traffic(unsigned seed) : dice_(seed), is_on_lattice_(seed % 2 == 0), world_(rule(seed)) {
    if (seed % 5 == 4) world_.space.kind = Space::Kind::kGlobe;
    for (int i = 0; i < 40; ++i) write_one();
    world_.open.clear();
    world_.start(Cause::kStart);
    world_.catch_up();
  }

  std::size_t run() {
    for (int step = 0; step < 120 && !testing::Test::HasFailure(); ++step) {
      world_.wait_until(world_.now + (is_on_lattice_ ? kSecond / 2 : below(kSecond)));
      check();
      if (below(10) == 0) {
        world_.start(Cause::kResync);
        EXPECT_TRUE(world_.step().empty() || is_on_lattice_) << "a restart changes nothing";
      }
      for (int writes = below(3); writes > 0; --writes) {
        write_one();
        world_.step();
      }
      check();
    }
    return world_.events;
  }

 private:
  int below(int bound) { return static_cast<int>(dice_() % static_cast<unsigned>(bound)); }
  double number(int bound) { return below(bound) + (is_on_lattice_ ? 0 : below(1'000'000) / 1e6); }
  bool is_on_globe() const { return world_.space.kind == Space::Kind::kGlobe; }

  Rule rule(unsigned seed) {
    Rule rule = below(3) == 0 ? Rule() : two_tables();
    const int fixed = rule.has_one_source() ? 2 : below(4);
    for (const Side side : {kA, kB}) rule.sides[side].is_course = side != fixed;
    const double unit = seed % 5 == 4 ? 1000 : 1;
    if (below(2) == 0) {
      rule.neighbours = 1 + below(3);
      if (below(3) == 0) rule.max_distance = 10 * unit;
      return rule;
    }
    rule.is_symmetric = rule.has_one_source();
    rule.distance = 2.5 * (below(3) + (fixed > 1 ? 1 : 0)) * unit;
    rule.margin = 2 * below(2) * unit;
    return rule;
  }

  // On the globe a unit is about a kilometre, at 60 degrees north.
  Waypoint placed(Waypoint it) const {
    return is_on_globe() ? Waypoint{it.x / 55, 60 + it.y / 111, 0, it.m} : it;
  }

  void write_one() {
    const int source = world_.rule.has_one_source() ? 0 : below(2);
    const Key key = below(15);
    if (below(15) == 0) return world_.write(source, key, std::nullopt);
    Waypoint at{number(30), number(30), 0,
                static_cast<double>(world_.now) / kSecond + below(5) - 3};
    Row row;
    if (world_.rule.sides[source].is_course) {
      std::vector<Waypoint> way;
      for (int vertices = 2 + below(3); vertices > 0; --vertices) {
        way.push_back(placed(at));
        const int moves = below(5) == 0 ? 0 : 1;
        at = {at.x + moves * (number(30) - at.x), at.y + moves * (number(30) - at.y), 0,
              at.m + 2 + below(20)};
      }
      row = on_course(way);
    } else {
      const double size = is_on_globe() || below(3) == 0 ? 0 : 1 + number(8);
      at = placed(at);
      row.box = Box::planar(at.x, at.y, at.x + size, at.y + size);
    }
    row.group = below(12) == 0 ? below(3) : 1;
    world_.write(source, key, row);
  }

  std::optional<Box> place(const Row& row) const {
    if (row.box || row.group == 0) return row.group == 0 ? std::nullopt : row.box;
    const double m = time_as_m(static_cast<std::int64_t>(k2000), world_.now);
    const std::optional<Waypoint> at = Course::require(read_header(row.shape)).position_at(m);
    return at ? std::optional(point(at->x, at->y)) : std::nullopt;
  }

  // In metres on the globe, where a chord is near enough.
  double gap(const Box& one, const Box& other, const Frame& frame) const {
    if (!is_on_globe()) return one.distance(other);
    return length(frame.place({one.lo[0], one.lo[1], 0}) -
                  frame.place({other.lo[0], other.lo[1], 0}));
  }

  void check() {
    const Rule& rule = world_.rule;
    const double hair = is_on_globe() ? 0.05 : 1e-4;
    std::size_t seen = 0;
    for (const auto& [a, one] : world_.tables[0]) {
      double farthest_in = 0;
      double nearest_out = kInfinity;
      int neighbours = 0;
      for (const auto& [b, other] : world_.tables[rule.sides[kB].source]) {
        const std::optional<Box> here = place(one);
        const std::optional<Box> there = place(other);
        if (!here || !there || one.group != other.group || (rule.has_one_source() && a == b) ||
            (rule.is_symmetric && b < a)) {
          continue;
        }
        const bool holds = world_.pairs.contains({a, b});
        const double distance = gap(*here, *there, Frame::of(Spheroid()));
        const double limit =
            rule.neighbours > 0 ? rule.max_distance.value_or(kInfinity) : rule.distance;
        const double ranked = gap(*here, *there, Frame::of(Spheroid().sphere()));
        neighbours += holds ? 1 : 0;
        if (holds) {
          EXPECT_LE(distance, limit + rule.margin + hair) << a << "/" << b << " at " << world_.now;
          farthest_in = std::max(farthest_in, ranked);
        } else if (distance < limit - hair || (limit == 0 && is_well_inside(*here, *there))) {
          nearest_out = std::min(nearest_out, ranked);
        }
      }
      seen += neighbours;
      const bool is_full = rule.neighbours > 0 && neighbours == rule.neighbours;
      EXPECT_GE(nearest_out, is_full ? farthest_in - hair : kInfinity) << a << " at " << world_.now;
      EXPECT_TRUE(rule.neighbours == 0 || neighbours <= rule.neighbours);
    }
    EXPECT_EQ(seen, world_.pairs.size()) << "at " << world_.now;
  }

  static bool is_well_inside(const Box& one, const Box& other) {
    const auto inside = [](const Box& small, const Box& large) {
      return std::min({small.lo[0] - large.lo[0], small.lo[1] - large.lo[1],
                       large.hi[0] - small.hi[0], large.hi[1] - small.hi[1]}) > 1e-4;
    };
    return inside(one, other) || inside(other, one);
  }

  std::mt19937 dice_;
  bool is_on_lattice_;
  World world_;
};

TEST(WatchOnCourses, AgreesWithWhereTheRowsAre) {
  std::size_t events = 0;
  for (unsigned seed = 0; seed < 40 && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    events += Traffic(seed).run();
  }
  EXPECT_GT(events, 10'000U);
}

}  // namespace
}  // namespace lss::watch

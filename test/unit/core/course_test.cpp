// Courses in degrees are checked against a geodesic that is found in another way: by integrating
// the motion of a point that is held to the spheroid.
#include "core/course/course.h"

#include <gtest/gtest.h>

#include <random>
#include <string>

#include "core/course/approach.h"
#include "core/course/geodesic.h"
#include "core/course/reckoning.h"
#include "core/course/stored.h"
#include "core/error.h"

namespace lss {
namespace {

constexpr double kNow = 1.8e9;
constexpr Spheroid kEarth;
using Vec = std::array<double, 3>;

Vec plus(const Vec& a, const Vec& b, double times) {
  return {a[0] + b[0] * times, a[1] + b[1] * times, a[2] + b[2] * times};
}

Vec in_space(double longitude, double latitude) {
  const double across = kEarth.equator * std::cos(latitude * kDegree);
  const double up = kEarth.pole * std::sin(latitude * kDegree);
  const double norm = std::hypot(across, up);
  const double radius = kEarth.equator * across / norm;
  return {radius * std::cos(longitude * kDegree), radius * std::sin(longitude * kDegree),
          kEarth.pole * up / norm};
}

class Slider {
 public:
  Slider(double longitude, double latitude, double heading) : at_(in_space(longitude, latitude)) {
    const double x = longitude * kDegree;
    const double y = latitude * kDegree;
    const Vec east{-std::sin(x), std::cos(x), 0};
    const Vec north{-std::sin(y) * std::cos(x), -std::sin(y) * std::sin(x), std::cos(y)};
    way_ = plus(plus({}, east, std::sin(heading * kDegree)), north, std::cos(heading * kDegree));
  }

  // Slides on until it has gone `metres` in all, and gives its distance from a place.
  double miss(double metres, double longitude, double latitude) {
    while (gone_ < metres) step(std::min(metres - gone_, 5000.0));
    const Vec gap = plus(at_, in_space(longitude, latitude), -1);
    return std::hypot(gap[0], gap[1], gap[2]);
  }

 private:
  static Vec scaled(const Vec& v) {
    const double squared = kEarth.equator * kEarth.equator;
    return {v[0] / squared, v[1] / squared, v[2] / (kEarth.pole * kEarth.pole)};
  }
  static double dot(const Vec& a, const Vec& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
  static Vec pull(const Vec& at, const Vec& way) {
    const Vec normal = scaled(at);
    return plus({}, normal, -dot(way, scaled(way)) / dot(normal, normal));
  }

  // Runge and Kutta's of the fourth order.
  void step(double h) {
    const Vec a1 = pull(at_, way_);
    const Vec w2 = plus(way_, a1, h / 2);
    const Vec a2 = pull(plus(at_, way_, h / 2), w2);
    const Vec w3 = plus(way_, a2, h / 2);
    const Vec a3 = pull(plus(at_, w2, h / 2), w3);
    const Vec w4 = plus(way_, a3, h);
    const Vec a4 = pull(plus(at_, w3, h), w4);
    at_ = plus(at_, plus(plus(way_, w4, 1), plus(w2, w3, 1), 2), h / 6);
    way_ = plus(way_, plus(plus(a1, a4, 1), plus(a2, a3, 1), 2), h / 6);
    gone_ += h;
  }

  Vec at_;
  Vec way_{};
  double gone_ = 0;
};

class Random {
 public:
  explicit Random(int seed) : engine_(seed) {}
  double real(double lo, double hi) { return std::uniform_real_distribution(lo, hi)(engine_); }
  double scale(double least, double most) { return std::pow(10, real(least, most)); }
  // Within ±limit; often close to an end, or at it.
  double coordinate(double limit) {
    const double value = real(-limit, limit);
    const double kind = real(0, 1);
    return kind < 0.4 ? value : std::copysign(limit - (kind < 0.5 ? 0 : scale(-12, 0.5)), value);
  }
  // Often along an axis, or nearly.
  double heading() {
    const double value = real(-360, 720);
    const double kind = real(0, 1);
    return kind < 0.5 ? value : std::round(value / 90) * 90 + (kind < 0.7 ? 0 : scale(-9, 0));
  }

 private:
  std::mt19937_64 engine_;
};

Departure departure(double x, double y, double speed, double heading, double seconds) {
  return {{x, y, 0, kNow}, speed, heading, 0, seconds, kNow + seconds};
}

std::string stored(std::span<const Waypoint> vertices, bool has_z = false) {
  std::string bytes(course_bytes(vertices.size(), has_z), '\0');
  write_course(bytes.data(), vertices, has_z, 4326);
  return bytes;
}

TEST(Course, TimesAreTheNearestDoubles) {
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 20000; ++trial) {
    const auto seconds = static_cast<std::int64_t>(random() >> (21 + trial % 40));
    const auto micro = static_cast<std::int64_t>(random() % 1000000);
    const double nearest =
        std::stod(std::to_string(seconds) + "." + std::to_string(1000000 + micro).substr(1));
    ASSERT_EQ(time_as_m(seconds, micro), nearest);
    ASSERT_EQ(time_as_m(seconds + 3, micro - 3000000), nearest);
    ASSERT_EQ(time_as_m(-seconds, -micro), -nearest);
  }
}

TEST(Course, PositionsBeforeOnAndAfter) {
  const std::string bytes = stored({{{0, 0, 5, 10}, {10, 0, 7, 20}, {10, 0.3, 7, 21}}}, true);
  const Header header = read_header(bytes);
  EXPECT_EQ(header.srid, 4326);
  EXPECT_TRUE(header.stores_box && box_is_true(header));
  const Course course = Course::require(header);
  EXPECT_EQ(course.position_at(-5), (Waypoint{0, 0, 5, -5}));
  EXPECT_EQ(course.position_at(15), (Waypoint{5, 0, 6, 15}));
  EXPECT_EQ(course.position_at(20), course[1]);
  EXPECT_EQ(course.position_at(21), course[2]);
  EXPECT_FALSE(course.position_at(std::nextafter(21, 22)));
}

TEST(Course, PositionsStayBetweenTheirVertices) {
  EXPECT_EQ(interpolate({-1e308, 0, 0, 0}, {1e308, 0, 0, 2}, 1).x, 0);
  // The share rounds to 1, and the step is rounded away from the start.
  EXPECT_EQ(interpolate({-1e9, 0, 0, -1e18}, {1e-7, 0, 0, 2}, 1).x, 1e-7);
}

TEST(Course, RefusesWhatIsNoCourse) {
  const auto is_course = [](const std::string& bytes) {
    return Course::read(read_header(bytes)).has_value();
  };
  const std::string good = stored({{{0, 0, 0, 1}, {1, 1, 0, 2}}});
  EXPECT_TRUE(is_course(good));
  for (std::size_t size = 0; size < good.size(); ++size) {
    EXPECT_FALSE(is_course(good.substr(0, size)));
  }
  EXPECT_FALSE(is_course(stored({{Waypoint{0, 0, 0, 1}}})));
  EXPECT_FALSE(is_course(stored({{{0, 0, 0, 1}, {1, 1, 0, 1}}})));
  EXPECT_FALSE(is_course(stored({{{0, 0, 0, 1}, {1, 1, 0, kInfinity}}})));
  EXPECT_FALSE(is_course(stored({{{0, std::nan(""), 0, 1}, {1, 1, 0, 2}}})));
  const StoredPoint point({1, 2, 3, 4}, true, 0);
  EXPECT_THROW(Course::require(read_header(point.bytes())), Error);
}

TEST(Course, TheBoxOfTwoVerticesLosesNoNan) {
  const double nan = std::nan("");
  EXPECT_EQ(read_header(stored({{{3, 2, 0, 1}, {1, 4, 0, 2}}})).box, Box::planar(1, 2, 3, 4));
  EXPECT_FALSE(read_header(stored({{{nan, 2, 0, 1}, {1, 4, 0, 2}}})).boxed());
  EXPECT_FALSE(read_header(stored({{{3, 2, 0, 1}, {1, nan, 0, 2}}})).boxed());
  const Header high = read_header(stored({{{3, 2, 0, 1}, {1, 4, kInfinity, 2}}}, true));
  EXPECT_TRUE(high.boxed() && !high.box.bounded(2));
}

TEST(Approach, IsTheLeastOfAllDistances) {
  constexpr int kSteps = 2000;
  Random random(4);
  const auto route = [&] {
    std::vector<Waypoint> vertices;
    for (double m = std::floor(random.real(0, 12)); vertices.size() < 2 || random.real(0, 1) < 0.7;
         m += std::floor(random.real(1, 4))) {
      vertices.push_back({random.real(0, 10), random.real(0, 10), random.real(0, 10), m});
    }
    return stored(vertices, true);
  };
  for (int trial = 0; trial < 300; ++trial) {
    const std::array bytes{route(), route()};
    const Course a = Course::require(read_header(bytes[0]));
    const Course b = Course::require(read_header(bytes[1]));
    const double begins = std::max(a.begins(), b.begins());
    const double length = std::min(a.ends(), b.ends()) - begins;
    const std::optional<double> least = closest_approach(a, b, true);
    ASSERT_EQ(least.has_value(), length >= 0);
    if (!least) continue;
    double sampled = kInfinity;
    for (int step = 0; step <= kSteps; ++step) {
      const Waypoint p = a.position_at(begins + length * step / kSteps).value_or(Waypoint());
      const Waypoint q = b.position_at(begins + length * step / kSteps).value_or(Waypoint());
      sampled = std::min(sampled, std::hypot(p.x - q.x, p.y - q.y, p.z - q.z));
    }
    // The two close in by less than 35 a second.
    ASSERT_LE(*least, sampled + 1e-12) << trial;
    ASSERT_GE(*least, sampled - 35 * length / kSteps / 2 - 1e-12) << trial;
  }
}

TEST(Reckoning, GoesClockwiseFromNorth) {
  const auto end = [](double heading) {
    return reckon_in_plane(departure(1, 2, 3, heading, 10))[1];
  };
  EXPECT_EQ(end(0), (Waypoint{1, 32, 0, kNow + 10}));
  EXPECT_EQ(end(90), (Waypoint{31, 2, 0, kNow + 10}));
  EXPECT_EQ(end(540), (Waypoint{1, -28, 0, kNow + 10}));
  EXPECT_EQ(end(-90), (Waypoint{-29, 2, 0, kNow + 10}));
  EXPECT_NEAR(end(30).x, 16, 1e-12);
}

TEST(Reckoning, RefusesWhatIsPastItsLimits) {
  EXPECT_THROW(reckon_in_plane(departure(0, 0, -1, 0, 1)), Error);
  EXPECT_THROW(reckon_in_plane(departure(0, 0, 1, kInfinity, 1)), Error);
  EXPECT_THROW(reckon_in_plane(departure(0, 0, 1e308, 0, 100)), Error);
  EXPECT_THROW(reckon_on_globe(departure(0, 91, 1, 0, 1), kEarth), Error);
  EXPECT_THROW(reckon_on_globe(departure(0, 0, 1e9, 0, 1), kEarth), Error);
  EXPECT_THROW(reckon_on_globe(departure(0, 0, 1000, 45, 3e9), kEarth), Error);
}

TEST(Geodesic, AgreesWithIntegration) {
  Random random(2);
  for (int trial = 0; trial < 200; ++trial) {
    const Geodesic::Place start{random.coordinate(180), random.coordinate(90)};
    const double heading = random.heading();
    const double metres = random.scale(0, 7.7);
    const Geodesic::Place end = Geodesic(kEarth, start, heading).after(metres);
    Slider slider(start.longitude, start.latitude, heading);
    ASSERT_LT(slider.miss(metres, end.longitude, end.latitude), 0.002) << trial;
  }
}

TEST(Reckoning, KeepsWithinAMetreOfTheGeodesic) {
  Random random(3);
  int crossings = 0;
  for (int trial = 0; trial < 1200; ++trial) {
    const double speed = random.scale(-1, 4);
    const double metres = random.scale(-1, trial % 100 == 0 ? 7.7 : 5.7);
    const Departure from = departure(random.coordinate(180), random.coordinate(90), speed,
                                     random.heading(), metres / speed);
    const std::string bytes = stored(reckon_on_globe(from, kEarth));
    const Course course = Course::require(read_header(bytes));
    ASSERT_EQ(course[0], from.from) << trial;
    ASSERT_EQ(course.ends(), from.until) << trial;

    Slider slider(from.from.x, from.from.y, from.heading);
    for (std::uint32_t i = 1; i < course.size(); ++i) {
      const Waypoint a = course[i - 1];
      const Waypoint b = course[i];
      ASSERT_TRUE(std::abs(b.x) <= 180 && std::abs(b.y) <= 90) << trial;
      if (std::abs(b.x - a.x) > 180) {
        ASSERT_TRUE(std::abs(a.x) == 180 && b.x == -a.x && b.y == a.y) << trial;
        ASSERT_EQ(b.m, std::nextafter(a.m, kInfinity)) << trial;
        ++crossings;
      }
      for (int part = 1; part <= 7; ++part) {
        const Waypoint at = course.position_at(a.m + (b.m - a.m) * part / 7).value_or(b);
        ASSERT_LT(slider.miss(speed * (at.m - kNow), at.x, at.y), 1) << trial;
      }
    }
  }
  EXPECT_GT(crossings, 100);
}

TEST(Reckoning, UsesFewVertices) {
  EXPECT_EQ(reckon_on_globe(departure(10, 54, 5, 70, 600), kEarth).size(), 2U);
  EXPECT_LT(reckon_on_globe(departure(10, 54, 250, 70, 600), kEarth).size(), 50U);
}

}  // namespace
}  // namespace lss

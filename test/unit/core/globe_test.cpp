// Bounds on the sphere against points drawn from the boxes, often near a pole or the date line.
#include <gtest/gtest.h>

#include <random>
#include <vector>

#include "core/globe/home.h"
#include "core/globe/query.h"
#include "core/lattice.h"

namespace lss {
namespace {

constexpr int kTrials = 20000;

class Random {
 public:
  explicit Random(int seed) : engine_(seed) {}
  double real(double lo, double hi) { return std::uniform_real_distribution(lo, hi)(engine_); }
  double scale(double least, double most) { return std::pow(10, real(least, most)); }
  // Within ±limit, and half the time close to an end.
  double coordinate(double limit) {
    const double value = real(-limit, limit);
    return real(0, 1) < 0.5 ? value : std::copysign(limit - scale(-7, 1), value);
  }
  Box degrees() {
    const double lon = coordinate(180);
    const double lat = coordinate(90);
    return Box::planar(lon, lat, lon + scale(-6, 2), std::min(90.0, lat + scale(-6, 2)));
  }
  // Often on the border.
  Point within(const Box& box, int dims) {
    Point point{};
    for (int a = 0; a < dims; ++a) {
      point[a] = box.lo[a] + box.size(a) * std::clamp(real(-0.5, 1.5), 0.0, 1.0);
    }
    return point;
  }

 private:
  std::mt19937_64 engine_;
};

double chord(const Point& a, const Point& b) {
  return geocentric_point(a[0], a[1]).distance(geocentric_point(b[0], b[1]));
}

Point direction(const Point& p) {
  return {std::atan2(p[1], p[0]) / kDegree, std::atan2(p[2], std::hypot(p[0], p[1])) / kDegree};
}

bool holds(const Box& degrees, const Point& point) {
  return std::ranges::any_of(std::array{-360, 0, 360}, [&](int turn) {
    return degrees.expanded(1e-9).contains(
        Box::planar(point[0] + turn, point[1], point[0] + turn, point[1]));
  });
}

// A point or a line without a stored box, as PostGIS stores it.
class Shape {
 public:
  Shape(const std::vector<Point>& vertices, bool geodetic) {
    append(std::array<std::uint8_t, 4>{0, 0x10, 0xE6, geodetic ? kGeography : kGeometry});
    append(vertices.size() == 1 ? ShapeType::kPoint : ShapeType::kLine);
    append(static_cast<std::uint32_t>(vertices.size()));
    for (const Point& vertex : vertices) append(std::array{vertex[0], vertex[1]});
  }
  Header header() const {
    Header header = read_header(bytes_);
    if (header.geodetic) box_in_degrees(header);
    return header;
  }

 private:
  static constexpr std::uint8_t kGeometry = 0x40;
  static constexpr std::uint8_t kGeography = 0x48;

  template <class T>
  void append(const T& value) {
    bytes_.resize(bytes_.size() + sizeof value);
    std::memcpy(&bytes_[bytes_.size() - sizeof value], &value, sizeof value);
  }
  std::vector<char> bytes_;
};

Point along_edge(const Point& from, const Point& to, double share) {
  const Point a = geocentric_point(from[0], from[1]).lo;
  const Point b = geocentric_point(to[0], to[1]).lo;
  return direction(
      {std::lerp(a[0], b[0], share), std::lerp(a[1], b[1], share), std::lerp(a[2], b[2], share)});
}

Point in_range(const Point& point) { return {std::remainder(point[0], 360), point[1]}; }

TEST(Globe, DegreesHoldEveryDirectionOfAGeocentricBox) {
  Random random(1);
  for (int trial = 0; trial < kTrials; ++trial) {
    const Box box = geocentric_point(random.coordinate(180), random.coordinate(90))
                        .expanded(random.scale(-7, 0));
    const Box degrees = degrees_of(box);
    ASSERT_TRUE(degrees.lo[0] >= -180 && degrees.lo[0] <= 180 && degrees.hi[0] <= 270) << trial;
    ASSERT_TRUE(holds(degrees, direction(random.within(box, 3)))) << trial;
  }
  EXPECT_LT(degrees_of(geocentric_point(180, 0).expanded(1e-3)).size(0), 0.12);
}

TEST(Globe, NoTwoPointsAreNearerThanTheirBoxes) {
  Random random(2);
  for (int trial = 0; trial < kTrials; ++trial) {
    const Box a = random.degrees();
    const Box b = random.degrees();
    const Point from = random.within(a, 2);
    const Point to = random.within(b, 2);
    ASSERT_LE(2 * std::sqrt(least_haversine(a, b)), chord(from, to) + 1e-12) << trial;
    ASSERT_TRUE(holds(widened(a, angle_of(chord(from, to)) + 1e-7), in_range(to))) << trial;
    ASSERT_LT(geocentric_patch(a).distance(geocentric_point(from[0], from[1])), 1e-14) << trial;
    // Between points the bound is the distance.
    ASSERT_NEAR(2 * std::sqrt(least_haversine({from, from}, {to, to})), chord(from, to), 1e-8);
  }
}

TEST(Globe, AnEdgeStaysWithinTheBoundsOfItsRow) {
  Random random(3);
  for (int trial = 0; trial < kTrials; ++trial) {
    const Box box = random.degrees();
    const Point from = random.within(box, 2);
    const Point to = random.within(box, 2);
    const Point on_edge = along_edge(from, to, random.real(0, 1));
    const Shape probe({on_edge}, true);
    const Shape geography({in_range(from), in_range(to)}, true);
    if (!geography.header().boxed()) continue;
    ASSERT_TRUE(holds(geography.header().box, on_edge)) << trial;
    for (const Surface surface : {Surface::kGlobe, Surface::kCast}) {
      const Box cell = surface == Surface::kCast ? box : geography.header().box;
      ASSERT_EQ(GlobePredicate(Op::kIntersects, probe.header(), surface).test(cell), Match::kMaybe);
      ASSERT_EQ(GlobeMetric(probe.header(), surface, {}).lower(cell), 0) << trial;
    }
  }
}

// Another machine's sines may move a geocentric box by one float4 step.
TEST(Globe, AKeyStaysRightIfTheBoxMovesByARounding) {
  Random random(4);
  for (int trial = 0; trial < kTrials; ++trial) {
    const Box box = random.degrees();
    const std::vector<Point> here = {in_range(random.within(box, 2)),
                                     in_range(random.within(box, 2))};
    std::vector<Point> there = here;
    for (Point& vertex : there) {
      vertex[0] = std::remainder(vertex[0] + random.real(-1, 1) * kFloatStep / kDegree, 360);
    }
    const Box cell = Shape(here, true).header().box;
    ASSERT_TRUE(holds_geography(cell, Shape(there, true).header())) << trial;
  }
  const Shape line({{10, 10}, {11, 11}}, true);
  EXPECT_FALSE(holds_geography(Box::planar(10, 10, 11, 10.9), line.header()));
}

TEST(Globe, HomeAndAbroadMakeUpTheLayer) {
  for (int exponent = -20; exponent <= 12; ++exponent) {
    for (const int dims : {2, 3}) {
      LatticeSpec spec;
      spec.exponent = exponent;
      spec.shifted = dims == 2 && exponent % 2 == 0;
      if (dims == 3) spec.z_exponent = 3;
      const Layer layer = *lattice_layer(dims, *lattice_id(dims, spec));
      const Home home(layer);
      std::vector<KeyRange> ranges(home.abroad.begin(), home.abroad.end());
      for (const Cube& cube : home.cubes) ranges.push_back(layer.keys(cube));
      std::ranges::sort(ranges, {}, &KeyRange::lo);
      Key next = layer.base;
      for (const KeyRange& range : ranges) {
        ASSERT_EQ(range.lo, next) << exponent;
        next = range.hi + 1;
      }
      EXPECT_EQ(next - 1, layer.last());
    }
  }
}

}  // namespace
}  // namespace lss

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <map>

#include "stdw/courses/flags.h"
#include "stdw/courses/flights.h"
#include "stdw/courses/reckon.h"
#include "stdw/courses/simplify.h"
#include "unit/stdw/refusal.h"

namespace stdw {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

constexpr double kKnot = 1852.0 / 3600;

Vertex position_at(const Course& course, double time) {
  std::size_t leg = 1;
  while (course.vertices.at(leg).time < time) {
    ++leg;
  }
  const Vertex& from = course.vertices[leg - 1];
  const Vertex& to = course.vertices[leg];
  const double share = (time - from.time) / (to.time - from.time);
  return {std::lerp(from.x, to.x, share), std::lerp(from.y, to.y, share), time};
}

double apart(const Vertex& a, const Vertex& b) { return std::hypot(a.x - b.x, a.y - b.y); }

Fixes fixes(const std::string& csv, const FixOptions& options = {.motion = true}) {
  FeedOptions reading;
  reading.motion = options.motion;
  return fixes_of(parse_feed(csv, reading), options);
}

// The speed and the heading of the first report.
std::pair<double, double> motion(const std::string& csv, FixOptions options = {}) {
  options.motion = true;
  const Fix fix = fixes(csv, options).all.at(0);
  return {fix.speed, std::round(fix.heading * 1e6) / 1e6};
}

std::vector<Course> simplified(const std::string& csv, const Simplification& how) {
  std::vector<Course> courses;
  simplify(fixes(csv, {}), how, [&](const Course& course) { courses.push_back(course); });
  return courses;
}

TEST(Flights, GoOnFromWhereTheyAreAndStayInside) {
  const FlightPlan plan{.objects = 200, .universe = 40};
  Flights flights(plan);
  std::map<std::uint32_t, Course> latest;
  int bounces = 0;
  for (double last = 0; last < plan.start + 7200;) {
    const Course course = flights.next();
    ASSERT_GE(course.begins(), last);
    last = course.begins();
    ASSERT_EQ(course.vertices.back().time, last + 1200);
    for (std::size_t i = 1; i < course.vertices.size(); ++i) {
      const Vertex& from = course.vertices[i - 1];
      const Vertex& to = course.vertices[i];
      ASSERT_LT(from.time, to.time);
      ASSERT_LE(apart(from, to), 0.05 * (to.time - from.time) + 1e-5);
      ASSERT_TRUE(std::min(to.x, to.y) >= 0 && std::max(to.x, to.y) <= 40);
    }
    bounces += static_cast<int>(course.vertices.size()) - 2;
    if (const auto before = latest.find(course.object); before != latest.end()) {
      ASSERT_LT(apart(position_at(before->second, last), course.vertices[0]), 1e-5);
    } else {
      ASSERT_EQ(last, plan.start);
    }
    latest[course.object] = course;
  }
  EXPECT_EQ(latest.size(), 200);
  EXPECT_GT(bounces, 1000);
}

TEST(Flights, ReportAtASteadyRateWithUniformSpeeds) {
  const FlightPlan plan;
  Flights flights(plan);
  std::array<double, 6> reports{};  // in each five minutes
  double speeds = 0;
  double count = 0;
  for (; flights.next_time() <= plan.start + 1800; ++count) {
    const std::vector<Vertex> line = flights.next().vertices;
    speeds += apart(line[0], line[1]) / (line[1].time - line[0].time);
    if (line[0].time > plan.start) {
      ++reports.at(static_cast<std::size_t>((line[0].time - plan.start - 1) / 300));
    }
  }
  EXPECT_THAT(reports, testing::Each(testing::DoubleNear(5000, 200)));
  EXPECT_NEAR(speeds / count, 0.025, 0.0003);
}

TEST(Fixes, TakeTheUnitOfSpeedFromTheHeader) {
  const auto speed = [](const std::string& header, SpeedUnit unit = SpeedUnit::kDetect) {
    return motion("id,time,lon,lat," + header + ",heading\na,1,5,5,36,90\n", {.speed_unit = unit})
        .first;
  };
  EXPECT_DOUBLE_EQ(speed("SOG"), 36 * kKnot);
  EXPECT_DOUBLE_EQ(speed("SOG (m/s)"), 36);
  EXPECT_DOUBLE_EQ(speed("speed_kmh"), 10);
  EXPECT_DOUBLE_EQ(speed("Speed [km/h]"), 10);
  EXPECT_DOUBLE_EQ(speed("SOG", SpeedUnit::kMilesPerHour), 36 * 0.44704);
  EXPECT_THAT(refusal([&] { speed("speed"); }), HasSubstr("--speed-unit"));
  EXPECT_THAT(refusal([&] { speed("SOG (ft/s)"); }), HasSubstr("--speed-unit"));
  EXPECT_EQ(motion("id,time,x,y,speed,heading\na,1,500,500,0.1,90\n").first, 0.1);
}

TEST(Fixes, KnowTheCodesOfAis) {
  const std::string head = "MMSI,time,lon,lat,SOG,COG\n1,1,5,5,";
  EXPECT_EQ(motion(head + "1,-60.6"), std::pair(kKnot, 349.0));
  EXPECT_EQ(motion(head + "1,-204.8"), std::pair(kKnot, 204.8));
  for (const char* unknown : {"1,-49.6", "1,360", "1,511", "102.3,90", "1,", ",90"}) {
    EXPECT_EQ(motion(head + unknown).first, 0) << unknown;
  }
  EXPECT_THAT(refusal([&] { motion(head + "1,-20"); }), HasSubstr("--no-ais"));
  EXPECT_EQ(motion(head + "1,-60.6", {.ais = false}), std::pair(kKnot, -60.6));
  EXPECT_EQ(fixes(head + "1,90\n1,2,181,91,1,90\n").all.size(), 1);
}

TEST(Fixes, ReadOtherFeedsPlainly) {
  const std::string head = "id,time,lon,lat,knots,heading\n1,1,5,5,";
  EXPECT_EQ(motion(head + "1,360"), std::pair(kKnot, 360.0));
  EXPECT_EQ(motion(head + "102.3,-90"), std::pair(102.3 * kKnot, -90.0));
  EXPECT_EQ(motion(head + "1,-1").first, 0);
  EXPECT_EQ(motion(head + "-1,90").first, 0);
  EXPECT_EQ(motion(head + "1,-1\n1,2,5,5,1,-2"), std::pair(kKnot, -1.0));
  EXPECT_THAT(refusal([&] { motion(head + "1,-200"); }), HasSubstr("--ais"));
  EXPECT_THAT(refusal([&] { motion(head + "1,511"); }), HasSubstr("--ais"));
  EXPECT_THAT(refusal([&] { motion(head + "-3,90"); }), HasSubstr("line 2: \"knots\" is -3"));
}

TEST(Fixes, RefuseWhatIsOpenOrOutOfRange) {
  const auto why = [](const std::string& csv) { return refusal([&] { fixes(csv, {}); }); };
  EXPECT_THAT(why("id,time,x,y\na,1,5,5\n"), HasSubstr("--coordinates"));
  EXPECT_THAT(why("id,time,lon,lat\na,1,5,95\n"), HasSubstr("line 2: (5, 95)"));
  EXPECT_THAT(why("id,time,lon,lat\na,-9e10,5,5\n"), HasSubstr("years 1 to 9999"));
  EXPECT_TRUE(fixes("id,time,x,y\na,1,5,5\n", {.srid = 4326}).degrees);
  EXPECT_FALSE(fixes("id,time,x,y\na,1,5,5\n", {.srid = 32632}).degrees);
  EXPECT_THAT(fixes("id,time,lon,lat\na,1,5,95\na,2,5,5\n", {.skip_bad = true}).notes,
              ElementsAre("left out 1 broken rows"));
}

TEST(Fixes, AskAboutTheDatesOfASpreadsheet) {
  const std::string csv = "id,time,lon,lat\na,44012.0000115741,5,5\n";
  EXPECT_THAT(refusal([&] { fixes(csv, {}); }), HasSubstr("--time-unit"));
  EXPECT_EQ(fixes(csv, {.time_unit = TimeUnit::kDays}).all[0].at.time, 1593475201);
  EXPECT_EQ(fixes(csv, {.time_unit = TimeUnit::kSeconds}).all[0].at.time, 44012.000012);
}

TEST(Fixes, KeepTheLastOfOneTime) {
  const Fixes read = fixes("id,time,lon,lat\na,1,5,5\nb,1,6,6\na,1,350,7\n", {});
  ASSERT_EQ(read.all.size(), 2);
  EXPECT_EQ(read.all[0].at, (Vertex{-10, 7, 1}));
}

TEST(Reckon, GoesStraightAhead) {
  std::vector<Vertex> line;
  const auto keep = [&](const Course& course) { line = course.vertices; };
  reckon(fixes("id,time,x,y,speed,heading\na,10,500,500,2,90\n"), 60, keep);
  EXPECT_THAT(line, ElementsAre(Vertex{500, 500, 10}, Vertex{620, 500, 70}));
  // A degree of the equator is 111,319.49 m.
  reckon(fixes("id,time,lon,lat,speed_ms,heading\na,0,179.5,0,100,90\n"), 1113.1949, keep);
  ASSERT_EQ(line.size(), 4);
  EXPECT_NEAR(line[3].x, -179.5, 1e-7);
}

TEST(Simplify, KeepsTheCornersInTimeOrder) {
  const std::string csv =
      "id,time,x,y\na,0,1000,0\na,1,1010,1\na,2,1020,0\na,3,1020,30\nb,1,0,0\nb,9,5,5\nc,4,0,0\n";
  const std::vector<Course> courses = simplified(csv, {.tolerance = 1});
  ASSERT_EQ(courses.size(), 3);
  EXPECT_THAT(courses[0].vertices, ElementsAre(Vertex{1000, 0, 0}, Vertex{1020, 0, 2}));
  EXPECT_THAT(courses[1].vertices, ElementsAre(Vertex{0, 0, 1}, Vertex{5, 5, 9}));
  EXPECT_THAT(courses[2].vertices, ElementsAre(Vertex{1020, 0, 2}, Vertex{1020, 30, 3}));
  EXPECT_EQ(simplified(csv, {.tolerance = 0.9}).size(), 4);
  EXPECT_EQ(simplified(csv, {.tolerance = 1, .max_gap = 7}).size(), 2);
}

TEST(Simplify, SeesAHaltOnlyIfTimed) {
  const std::string csv = "id,time,x,y\na,0,1000,0\na,50,1000,0\na,60,1600,0\n";
  EXPECT_EQ(simplified(csv, {.tolerance = 1}).size(), 1);
  EXPECT_EQ(simplified(csv, {.tolerance = 1, .timed = true}).size(), 2);
}

TEST(Simplify, MeasuresDegreesInMetres) {
  // At 60° north, 0.001° of longitude is 55.8 m.
  const std::string csv = "id,time,lon,lat\na,0,10,59.99\na,1,10.001,60\na,2,10,60.01\n";
  EXPECT_EQ(simplified(csv, {.tolerance = 55}).size(), 2);
  EXPECT_EQ(simplified(csv, {.tolerance = 57}).size(), 1);
}

TEST(Simplify, TakesTheShortWayOverTheDateLine) {
  const auto courses =
      simplified("id,time,lon,lat\na,0,179,0\na,20,-179,2\na,40,-177,4\n", {.tolerance = 1});
  ASSERT_EQ(courses.size(), 1);
  EXPECT_THAT(courses[0].vertices,
              ElementsAre(Vertex{179, 0, 0}, Vertex{180, 1, 10},
                          Vertex{-180, 1, std::nextafter(10, 11)}, Vertex{-177, 4, 40}));
  EXPECT_EQ(
      simplified("id,time,lon,lat\na,0,0,0\na,1,120,0\na,2,-120,0\n", {.tolerance = 1}).size(), 2);
}

TEST(CourseFlags, TakeSpansAndTimes) {
  EXPECT_EQ(span_flag("--horizon", "90"), 90);
  EXPECT_EQ(span_flag("--horizon", "10 minutes"), 600);
  EXPECT_EQ(span_flag("--horizon", "1.5h"), 5400);
  for (const char* bad : {"0", "-5", "nan", "inf", "", "5 weeks", "1e300"}) {
    EXPECT_THAT(refusal([&] { span_flag("--horizon", bad); }), HasSubstr("--horizon: ")) << bad;
  }
  EXPECT_EQ(time_flag("--start", "1970-01-02"), 86400);
  EXPECT_EQ(time_flag("--start", "5"), 5);
  EXPECT_THAT(refusal([] { time_flag("--start", "01/02/2024"); }), HasSubstr("--start: "));
}

}  // namespace
}  // namespace stdw

// What stdw reads and prints: scenarios, snapshots and numbers.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <map>

#include "refusal.h"
#include "stdw/io/number_printer.h"
#include "stdw/io/read_tracks.h"
#include "stdw/recording.h"
#include "stdw/scenario.h"

namespace stdw {
namespace {

using testing::HasSubstr;
using Cases = std::map<std::string, std::string>;

TEST(ScenarioFile, MistakesAreNamedWithTheirLine) {
  for (const auto& mistake :
       Cases{{"\nobjcts = 5", "s.toml:2: unknown key \"objcts\"; did you mean 'objects'?"},
             {"[[world]]\nSpeed = 5", "s.toml:2: unknown key \"Speed\" in \"world\"; did you mean"},
             {"[[world]]\nobjects = 5", "the choices are name, from, to"},
             {"[[world]]\nstart = {kind = 'gausian'}", "did you mean 'gaussian'?"},
             {"[[world]]\nsize = {kind = 'uniform', max = 3, mean = 1}", "no meaning in a uniform"},
             {"[[world]]\nsize = {kind = 'gaussian', mean = 1}", "needs the key 'deviation'"},
             {"[[world]]\nsize = {kind = 'zipf', min = 2, max = 1}", "min (2) is above max (1)"},
             {"[[world]]\nsize = 1\narea = 1", "keep one"},
             {"[[world]]\ntarget_size = 1", "no growth"},
             {"[[world]]\nspeed = nan", "must be from 0"},
             {"[[world]]\nfrom = [1, 2, 3]", "has 3 numbers, but dims is 2"},
             {"[workload]\nloads = 1\nmodifications = 1", "keep one"},
             {"objects = '5'", "without quotes"},
             {"objects = 200.000", "whole number"},
             {"objects = -1", "is -1"},
             {"dims = 0", "from 1 to 256"},
             {" \n", "the file is empty"},
             {"dims = 2\nobjects", "s.toml:2: this is not TOML"},
             {"#" + std::string(9000, 'a'), "at most 8000 bytes"}}) {
    EXPECT_THAT(refusal([&] { parse_scenario(mistake.first, "s.toml"); }),
                HasSubstr(mistake.second));
  }
  EXPECT_THAT(refusal([] { load_scenario("citty"); }), HasSubstr("did you mean 'city'?"));
}

TEST(ScenarioFile, IsReadAsWindowsSavesIt) {
  EXPECT_EQ(parse_scenario("\xEF\xBB\xBFobjects = 2e6\r\n", "s").objects, 2'000'000U);
  EXPECT_EQ(parse_scenario(std::string("\xFF\xFE"
                                       "d\0i\0m\0s\0=\0"
                                       "3\0",
                                       14),
                           "s")
                .dims,
            3U);
}

TEST(ScenarioFile, AFlagChangesOneKeyAndLeavesTheRest) {
  Scenario scenario = load_scenario("three-cities");
  set_key(scenario, "speed", "1,2", "--speed");
  set_key(scenario, "motion", "straight", "--motion");
  EXPECT_EQ(scenario.worlds[3].speed.max(), 2);
  EXPECT_EQ(scenario.worlds[3].motion, Motion::kStraight);
  EXPECT_EQ(scenario.worlds[3].area.from[0], 30);
  EXPECT_EQ(scenario.worlds[3].size.values.max(), 100);
}

TEST(Snapshots, AreReadInEveryForm) {
  for (const std::string text :
       {"7\t2\t3,4\t5,6.5\n7\t1\t1,2\t1,2\n",
        "\xEF\xBB\xBF# a sample\r\nid\ttime\tlc\tuc\r\n7\t1\t1,2\t1,2\r\n\r\n7\t2\t3,4\t5,6.5",
        "7   1   1,2   1,2\n7   2   3,4   5,6.5\n", "7,1,\"1,2\",\"1,2\"\n7,2,\"3,4\",\"5,6.5\"\n",
        "id,time,x,y,radius,xmin,ymin,xmax,ymax\n7,1,1,2,0,1,2,1,2\n7,2,4,5,1,3,4,5,6.5\n"}) {
    const Tracks tracks = parse_tracks(text, "f");
    ASSERT_EQ(tracks.times, (std::vector{1.0, 2.0})) << text;
    EXPECT_EQ(tracks.names, std::vector<std::string>{"7"});
    EXPECT_EQ(Box(tracks.boxes[0]), Box({1, 2}, {1, 2}));
    EXPECT_EQ(Box(tracks.boxes[1]), Box({3, 4}, {5, 6.5}));
  }
  EXPECT_EQ(Box(parse_tracks("id\ttime\tlon\tlat\n1\t1\t3\t4\n", "f").boxes[0]),
            Box({3, 4}, {3, 4}));
  EXPECT_EQ(Box(parse_tracks("1\t1\t3\t4\n", "f").boxes[0]), Box({3}, {4}));
}

TEST(Snapshots, BrokenOnesAreNamedWithTheirLine) {
  for (const auto& broken : Cases{{"1\t2\t1,2", "3 fields where 4 belong"},
                                  {"Total\t2\t1,2\t3,4", "the id \"Total\" is not a number"},
                                  {"1\t2\t1,2\t3", "the corners have 2 and 1 coordinates"},
                                  {"1\t2\t1,2,3\t1,2,3", "the corners have 3 and 3 coordinates"},
                                  {"1\t2\t5,2\t3,4", "on axis 1 the lower corner (5) is above"},
                                  {"1\t2\tnan,2\t3,4", "\"nan\" is not a plain number"},
                                  {"1\t\t1,2\t3,4", "a number is missing"}}) {
    EXPECT_THAT(refusal([&] { parse_tracks("1\t1\t1,2\t3,4\n" + broken.first, "f"); }),
                HasSubstr("f: line 2: " + broken.second));
  }
}

TEST(Recording, KeepsTheFeedsDecimalsAndGoesBackAlongATrack) {
  Recording recording(parse_tracks("id,time,x,y\na,1,0.1,0\na,2,0.25,0\na,3,-3,0\nb,1,9,9\n", "f"));
  EXPECT_EQ(recording.precision().decimals(), 2);
  const ObjectId a = recording.create();
  const ObjectId b = recording.create();
  for (const double x : {0.1, 0.25, -3.0, 0.25, 0.1, 0.25}) {
    EXPECT_EQ(recording.box(a).lo(0), x);
    EXPECT_EQ(recording.box(b).lo(0), 9);
    recording.step(a);
    recording.step(b);
  }
  EXPECT_THAT(refusal([&] { recording.create(); }), HasSubstr("only 2 objects"));
}

TEST(NumberPrinter, PrintsWhatAReaderTurnsBackIntoTheSnappedNumber) {
  Random random(1);
  for (int i = 0; i < 100'000; ++i) {
    const Precision precision(i % 10);
    auto ticks = static_cast<std::int64_t>(random.below(1'000'000'000'000'000) >> random.below(51));
    ticks *= random.below(4) == 0 ? -1 : 1;
    const double value = static_cast<double>(ticks) / static_cast<double>(precision.ticks_in_one());
    std::string expected = fmt::format("{:#.{}f}", value, precision.decimals());
    expected.erase(expected.find_last_not_of('0') + 1);
    expected.erase(expected.find_last_not_of('.') + 1);
    std::string text(NumberPrinter::kRoom, ' ');
    text.resize(NumberPrinter(precision).ticks(text.data(), precision.ticks(value)) - text.data());
    ASSERT_EQ(text, expected);
    ASSERT_EQ(std::stod(text), precision.snap(value));
  }
}

}  // namespace
}  // namespace stdw

#include <gtest/gtest.h>

#include <set>

#include "bench/courses/flights.h"
#include "bench/courses/results.h"

namespace bench {
namespace {

TEST(CourseTraffic, NamesAnObjectOnceInAStatement) {
  Flights flights("flights", {.objects = 100}, 1);
  const std::vector<Write> writes = flights.next_moves(1000, 400);
  ASSERT_EQ(writes.size(), 3);
  for (const Write& write : writes) {
    std::set<std::uint32_t> ids;
    for (const Change& change : write.changes) {
      EXPECT_TRUE(ids.insert(change.id).second);
    }
    EXPECT_GT(ids.size(), 90);
  }
}

TEST(CourseTraffic, GivesEachSecondItsReports) {
  const stdw::FlightPlan plan{.objects = 6000, .start = 0};
  Flights flights("flights", plan, 1);
  stdw::Flights expected(plan);
  while (expected.next_time() == 0) {
    expected.next();
  }
  for (int second = 0; second < 50; ++second) {
    ASSERT_EQ(flights.clock(), second);
    for (const Write& write : flights.next_second()) {
      for (const Change& change : write.changes) {
        ASSERT_EQ(expected.next_time(), second);
        ASSERT_EQ(expected.next().object, change.id);
      }
    }
    ASSERT_GT(expected.next_time(), second);
  }
}

TEST(CourseTargets, ChargeEverythingAndTakeTheFastestPeer) {
  CourseTrial trial{1000, 1000};
  trial.updates = {{"lss", 1, 0, 1, 0, 1}, {"gist", 1, 0, 5, 0, 1}};
  trial.queries = {{"kNN 1", 1, 1, {{"lss", 2}, {"slow", 9}, {"fast", 1}}}};
  trial.experiments = {
      {"join", "", 0, 0, 0, {{"watch", 9, 1, 2, 1}, {"fast", 1, 2, 98}, {"slow", 1, 2, 200}}}};
  const std::vector<Target> targets = targets_of(trial);
  ASSERT_EQ(targets.size(), 3);
  EXPECT_EQ(targets[0].value, 3);
  EXPECT_EQ(targets[1].value, 0.5);
  EXPECT_FALSE(targets[1].reaches(targets[1].bound));
  EXPECT_EQ(targets[2].value, 25);
  EXPECT_EQ(targets[2].worst, "fast");
}

}  // namespace
}  // namespace bench

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "bench/replay/replay.h"

namespace bench {
namespace {

using testing::ContainsRegex;
using testing::EndsWith;

ReplayResult lss_ahead() {
  ReplayResult result;
  result.tables = {{"none", 3000, 0.1, 1, 100, 0},
                   {"gist", 1000, 0.1, 0, 400, 8192},
                   {"lss", 2000, 0.1, 0.9, 100, 4096}};
  result.reads = {{"none", 9, 9}, {"gist", 3, 2}, {"lss", 1, 0.5}, {"lss clause", 6, 5}};
  return result;
}

std::string row(const ReplayResult& result, const std::string& label) {
  const std::string text = to_text(result);
  const std::size_t start = text.find(label);
  return text.substr(start, text.find('\n', start) - start);
}

TEST(Summary, NamesTheWinnerWhetherMoreOrLessIsBetter) {
  const ReplayResult result = lss_ahead();
  EXPECT_THAT(row(result, "updates a second"), ContainsRegex("LSS wins +2.0 × as fast$"));
  EXPECT_THAT(row(result, "WAL bytes"), ContainsRegex("LSS wins +75% smaller$"));
  EXPECT_THAT(row(result, "index size"), ContainsRegex("LSS wins +50% smaller$"));
  EXPECT_THAT(row(result, "range query"), ContainsRegex("LSS wins +3.0 × as fast$"));
  EXPECT_THAT(row(result, "by clause"), ContainsRegex("GiST wins +2.0 × as fast$"));
  EXPECT_THAT(row(result, "HOT updates"), EndsWith("90.0%"));
}

TEST(Summary, GivesGistItsWins) {
  ReplayResult result = lss_ahead();
  std::swap(result.tables[1], result.tables[2]);
  std::swap(result.reads[1], result.reads[2]);
  EXPECT_THAT(row(result, "updates a second"), ContainsRegex("GiST wins +2.0 × as fast$"));
  EXPECT_THAT(row(result, "WAL bytes"), ContainsRegex("GiST wins +75% smaller$"));
  EXPECT_THAT(row(result, "kNN query"), ContainsRegex("GiST wins +4.0 × as fast$"));
}

TEST(Summary, NamesNoWinnerOfACloseOrMissingMeasure) {
  ReplayResult result = lss_ahead();
  for (const double rate : {960.0, 1000.0, 1040.0}) {
    result.tables[2].updates_per_second = rate;
    EXPECT_THAT(row(result, "updates a second"), EndsWith("tie"));
  }
  result.tables[2].updates_per_second = NAN;
  EXPECT_THAT(row(result, "updates a second"), EndsWith("-"));
  result.tables[2].wal_bytes_per_update = 0;
  EXPECT_THAT(row(result, "WAL bytes"), EndsWith(" 0"));
}

}  // namespace
}  // namespace bench

#include <gtest/gtest.h>

#include <algorithm>

#include "bench/report/chart.h"
#include "bench/report/document.h"
#include "bench/report/json.h"
#include "bench/report/table.h"
#include "bench/report/targets.h"

namespace bench {
namespace {

Measure measure(const char* kind, double gist_seconds, double lss_seconds) {
  Measure result;
  result.kind = kind;
  result.figures = {{"gist", 1000, gist_seconds, 0, 300000, 0, 1, 2, ""},
                    {"lss", 1000, lss_seconds, 0, 180000, NAN, 1, 2, ""}};
  return result;
}

Measure range(double window, double gist_seconds, double lss_seconds) {
  Measure result = measure("range", gist_seconds, lss_seconds);
  result.predicate = "&&";
  result.window = window;
  return result;
}

Trial cars() {
  Trial trial;
  trial.workload = "cars";
  trial.space = "planar";
  trial.objects = 200000;
  trial.footprints = {{"gist", 1, 3200, 1}, {"lss", 2, 800, 1}};
  trial.writes = {measure("update", 0.02, 0.01)};
  trial.writes[0].batch = 1000;
  trial.reads = {range(0.01, 1, 2), range(0.1, 3, 2), range(1, 5, 4)};
  return trial;
}

Target target(const Trial& trial, const std::string& label) {
  const std::vector<Target> all = targets_of(trial);
  const auto found = std::ranges::find(all, label, &Target::label);
  return found != all.end() ? *found : Target{};
}

TEST(Targets, HoldTheWorstRatioAgainstItsBound) {
  const Target updates = target(cars(), "update ×1000 a second ÷ GiST");
  EXPECT_DOUBLE_EQ(updates.value, 2);
  EXPECT_TRUE(updates.reaches(updates.bound));
  EXPECT_FALSE(updates.reaches(updates.goal));

  const Target large = target(cars(), "windows from 0.1% ÷ GiST");
  EXPECT_DOUBLE_EQ(large.value, 1.25);
  EXPECT_EQ(large.worst, "&& 1%");
  EXPECT_DOUBLE_EQ(target(cars(), "windows to 0.01% ÷ GiST").value, 0.5);

  const Target size = target(cars(), "index size ÷ GiST");
  EXPECT_DOUBLE_EQ(size.value, 0.25);
  EXPECT_FALSE(size.reaches(size.bound));
  EXPECT_TRUE(target(cars(), "positions alone, fastest way in ÷ GiST").label.empty())
      << "it did not take part";
}

TEST(Targets, DependOnTheWorkload) {
  Trial trial = cars();
  trial.workload = "teleport";
  EXPECT_EQ(target(trial, "update ×1000 a second ÷ GiST").bound, 1);
  EXPECT_EQ(target(trial, "windows from 0.1% ÷ GiST").bound, 1);
  trial.checkpoints = true;
  EXPECT_EQ(target(trial, "windows from 0.1% ÷ GiST").bound, 0.8);
  trial.space = "geography";
  EXPECT_EQ(target(trial, "windows from 0.1% ÷ GiST").bound, 0.7);
}

TEST(Targets, JudgePositionsAloneByTheFastestWayIn) {
  Trial trial = cars();
  trial.workload = "walkers";
  for (const auto& [name, seconds] :
       {std::pair("filter", 0.001), std::pair("filter-copy", 0.0005),
        std::pair("filter-insert", 0.002), std::pair("redis", 0.0001)}) {
    trial.writes[0].figures.push_back({name, 1000, seconds, 0, 0, 0, 1, 2, ""});
  }
  const Target positions = target(trial, "positions alone, fastest way in ÷ GiST");
  EXPECT_DOUBLE_EQ(positions.value, 40);
  EXPECT_EQ(positions.worst, "filter-copy");
  EXPECT_EQ(positions.bound, 35);
}

TEST(Targets, HoldWholeReportsAgainstTheUpsert) {
  const std::string label = "whole reports by COPY ÷ GiST";
  Trial trial = cars();
  EXPECT_TRUE(target(trial, label).label.empty()) << "they were not measured";
  trial.writes.push_back(measure("report", 0.03, 0.02));
  trial.writes[1].figures.push_back({"filter-copy", 1000, 0.002, 0, 0, 0, 1, 2, ""});
  EXPECT_DOUBLE_EQ(target(trial, label).value, 15);
  EXPECT_EQ(target(trial, label).bound, 10);
  trial.workload = "walkers";
  EXPECT_EQ(target(trial, label).bound, 20);
}

TEST(Targets, ScalingFindsTheRatioThatLostMost) {
  Trial large = cars();
  large.footprints[1].index_bytes *= 2;
  const Target scaling = scaling_target(cars(), large);
  EXPECT_DOUBLE_EQ(scaling.value, 0.5);
  EXPECT_EQ(scaling.worst, "index size ÷ GiST");
}

TEST(BreakEven, IsTheUpdatesThatPayForASlowerQuery) {
  const Measure updates = measure("update", 0.02, 0.01);
  EXPECT_NEAR(break_even(updates, range(1, 0.03, 0.1)), 7, 1e-9);
  EXPECT_EQ(break_even(updates, range(1, 2, 1)), 0);
  EXPECT_EQ(break_even(measure("update", 1, 2), range(1, 1, 2)), INFINITY);
}

TEST(Report, SurvivesJson) {
  Results results;
  results.trials = {cars()};
  const Results back = parse_results(json_text(results));
  EXPECT_TRUE(std::isnan(back.trials.at(0).writes.at(0).of("lss").hot_share));
  EXPECT_EQ(html_report({&back, 1}), html_report({&results, 1}));
  EXPECT_THROW(parse_results("{\"reports\": 1}"), std::runtime_error);
  results.trials[0].writes.clear();
  EXPECT_THROW(parse_results(json_text(results)), std::runtime_error);
}

TEST(Report, KeepsNamesAsText) {
  Results results;
  results.command = "<script>";
  results.trials = {cars()};
  results.trials[0].workload = "a|<script>";
  EXPECT_EQ(html_report({&results, 1}).find("<script>"), std::string::npos);
  EXPECT_NE(headline_chart({&results, 1}).find("a|&#60;script"), std::string::npos);
  EXPECT_NE(markdown_report({&results, 1}).find("| a\\|\\<script> |"), std::string::npos);
}

TEST(Report, WrongAnswersVoidTheFigures) {
  Results results;
  results.trials = {cars()};
  for (const auto render : {html_report, markdown_report, summary_text}) {
    results.trials[0].mismatches = 0;
    EXPECT_EQ(render({&results, 1}).find("void"), std::string::npos);
    results.trials[0].mismatches = 2;
    EXPECT_NE(render({&results, 1}).find("2 answers were wrong"), std::string::npos);
  }
}

TEST(Table, AlignsByCharacters) {
  const Table table{"", {"", "µs"}, {{"a ÷ b", "1"}, {"c", "1,000"}}};
  EXPECT_EQ(table.text(), "            µs\n  a ÷ b      1\n  c      1,000\n");
  EXPECT_EQ(whole(1234567.4), "1,234,567");
  EXPECT_EQ(rounded(1.756), "1.76");
  EXPECT_EQ(rounded(99.96), "100");
  EXPECT_EQ(rounded(NAN), "-");
}

}  // namespace
}  // namespace bench

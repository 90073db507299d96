#include "stdw/workload.h"

#include <gmock/gmock.h>

#include <cmath>
#include <map>
#include <set>

#include "refusal.h"
#include "stdw/generator.h"

namespace stdw {
namespace {

using Kind = Operation::Kind;

std::vector<Operation> run(const Scenario& scenario) {
  Generator generator(scenario);
  Workload workload(generator, scenario);
  std::vector<Operation> operations;
  for (Operation operation; workload.next(operation);) {
    operations.push_back(operation);
  }
  return operations;
}

std::vector<Operation> run(const std::string& toml) { return run(parse_scenario(toml, "test")); }

// Counts each object's modifications, and checks that a database would take them.
std::map<ObjectId, std::uint64_t> modifications(const std::vector<Operation>& operations) {
  std::map<ObjectId, std::uint64_t> counts;
  std::set<ObjectId> living;
  for (const Operation& operation : operations) {
    ++counts[operation.id];
    EXPECT_EQ(living.erase(operation.id) == 0, operation.kind == Kind::kInsert);
    if (operation.kind != Kind::kDelete) {
      living.insert(operation.id);
    }
  }
  return counts;
}

TEST(Workload, HasStartInsertsThenLoadsThenEndQueries) {
  std::string letters;
  for (const Operation& operation : run("[workload]\nstart_inserts = 3\nloads = 2\nmix = [1, 2, 1]"
                                        "\nrange = 1\nknn = 2\nend_range = 2\nend_knn = 1")) {
    letters += static_cast<char>(operation.kind);
  }
  EXPECT_EQ(letters, "iiiiuudrkkiuudrkkrrk");
}

// A plan is either refused at once or runs to its end, whatever its numbers.
TEST(Workload, EverySmallPlanIsRefusedOrKeepsItsPromise) {
  int ran = 0;
  for (std::uint64_t code = 0; code < 960; ++code) {
    Scenario scenario;
    scenario.objects = 4;
    scenario.seed = code;
    WorkloadPlan& plan = scenario.workload;
    plan.inserts = code % 4;
    plan.updates = code / 4 % 3;
    plan.deletes = code / 12 % 4;
    plan.start_inserts = code / 48 % 5;
    plan.modifications = (code / 240) * (code / 240);
    plan.loads = 3;
    std::vector<Operation> operations;
    if (refusal([&] { operations = run(scenario); }) != "nothing was refused") {
      continue;
    }
    ++ran;
    const auto counts = modifications(operations);
    if (plan.modifications == 0) {
      EXPECT_EQ(counts.size(), *plan.start_inserts + 3 * plan.inserts);
      continue;
    }
    EXPECT_EQ(counts.size(), 4U);
    for (const auto& [id, count] : counts) {
      EXPECT_GE(count, plan.modifications) << code;
    }
  }
  EXPECT_GT(ran, 500);
}

TEST(Workload, FewObjectsGoFarPastTheirModifications) {
  const auto operations =
      run("objects = 400\n[workload]\nstart_inserts = 200\nmodifications = 50\nmix = [3, 4, 3]");
  EXPECT_EQ(modifications(operations).size(), 400U);
  EXPECT_GE(operations.size(), 400U * 50);
  EXPECT_LT(operations.size(), 400U * 60);
}

TEST(Workload, NamesWhatMakesAPlanImpossible) {
  for (const auto& plan : std::map<std::string, std::string>{
           {"start_inserts = 9\nloads = 10\nmix = [1, 0, 2]", "more deletes than inserts"},
           {"modifications = 5\nmix = [1, 8, 2]", "more deletes than inserts"},
           {"start_inserts = 0\nmix = [0, 1, 0]", "nothing to update"},
           {"modifications = 5\nstart_inserts = 1\nmix = [0, 1, 0]", "never inserted"},
           {"modifications = 5\nmix = [1, 0, 0]", "no object can reach"},
           {"modifications = 5\nstart_inserts = 1001", "more than the 1000 objects"},
           {"noise = 1e15", "too large to print"}}) {
    EXPECT_THAT(refusal([&] { run("[workload]\n" + plan.first); }),
                testing::HasSubstr(plan.second));
  }
}

TEST(Workload, EachOperationFallsInItsTimeslot) {
  const std::string plan = "objects = 10\n[workload]\nloads = 50\nload_length = 20\n";
  const auto regular = run(plan);
  const auto noisy = run(plan + "timeslot = [0, 1]");
  double farthest = 0;
  for (std::size_t i = 0; i < regular.size(); ++i) {
    EXPECT_EQ(regular[i].time, 2.0 * static_cast<double>(i) + 1);
    farthest = std::max(farthest, std::abs(noisy[i].time - regular[i].time));
  }
  EXPECT_NEAR(farthest, 0.98, 0.02);
}

TEST(Workload, NoiseStaysWithinItsRadiusAndDoesNotAddUp) {
  const std::string plan = "objects = 5\n[workload]\nloads = 4000\nmix = [0, 1, 0]\n";
  const auto clean = run(plan);
  // Of the reports, the share that is within half the radius.
  for (const auto& [kind, near] :
       {std::pair{"uniform", 0.25}, {"gaussian", 0.644}, {"zipf", 0.867}}) {
    const auto noisy = run(plan + "noise = 10\nnoise_kind = '" + kind + "'");
    double within = 0;
    for (std::size_t i = 0; i < clean.size(); ++i) {
      const double off = std::hypot(noisy[i].box.lo(0) - clean[i].box.lo(0),
                                    noisy[i].box.lo(1) - clean[i].box.lo(1));
      ASSERT_LE(off, 10.001);
      ASSERT_TRUE(noisy[i].box.view().is_point());
      within += off < 5 ? 1.0 / 4005 : 0;
    }
    EXPECT_NEAR(within, near, 0.03) << kind;
  }
}

TEST(Workload, QueriesFallWhereObjectsAre) {
  for (const std::string at : {"objects", "destinations"}) {
    for (const Operation& operation :
         run("[[world]]\nfrom = 70\nto = 72\n[workload]\nloads = 0\nend_range = 50\nanswers = true"
             "\nrange_size = 0.01\nqueries_at = '" +
             at + "'")) {
      if (operation.kind == Kind::kRange) {
        EXPECT_NEAR(operation.box.view().side(0), 500, 0.0011);
        EXPECT_GT(operation.answer.must.size(), 30U) << at;
      }
    }
  }
}

TEST(Workload, AWindowOfAHundredPerCentHoldsEverything) {
  const auto operations = run("[workload]\nend_range = 1\nrange_size = 100\nanswers = true");
  EXPECT_EQ(operations.back().box, Box({0, 0}, {50'000, 50'000}));
  EXPECT_EQ(operations.back().answer.must.size(), 1000U);
}

}  // namespace
}  // namespace stdw

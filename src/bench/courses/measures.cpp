#include "bench/courses/measures.h"

#include <fmt/core.h>

#include <ctime>
#include <map>

#include "bench/courses/experiment.h"
#include "bench/courses/queries.h"
#include "bench/run/environment.h"

namespace bench {
namespace {

constexpr int kRoundsInMove = 10;

// All sizes at one density.
class Measures {
 public:
  Measures(const CoursePlan& plan, std::size_t objects, Scratch& scratch, Checker& checker)
      : plan_(plan), objects_(objects), scratch_(scratch), checker_(checker) {}

  // Only the first trial has the time to bring its tables to a steady state.
  CourseTrial run(std::size_t scale, bool first) {
    stdw::FlightPlan flights;
    flights.objects = static_cast<std::uint32_t>(objects_ * scale);
    flights.universe *= std::sqrt(scale);
    flights.seed = plan_.seed;
    // A watch removes events that are a week old.
    flights.start = static_cast<double>(std::time(nullptr));
    CourseTrial trial{flights.objects, flights.universe};
    Stage stage("flights", flights, true, plan_.pace, scratch_, checker_);
    if (first) {
      stage.field.warm_up();
      update_and_query(stage, trial);
    }
    if (plan_.wants("knn")) {
      seek("knn", "the nearest to one more flight", 1, stage, trial);
    }
    if (plan_.wants("join")) {
      experiment("join", fmt::format("the pairs within {}", plan_.distance), stage, stage, trial);
    }
    if (plan_.wants("semijoin")) {
      seek("semijoin", "the nearest to each of as many more", flights.objects, stage, trial);
    }
    stage.finish(checker_);
    return trial;
  }

 private:
  void update_and_query(Stage& stage, CourseTrial& trial) {
    const Pace& pace = plan_.pace;
    if (plan_.wants("updates")) {
      trial.updates = stage.field.race(kRoundsInMove, kRoundsInMove * pace.timed_moves, pace.batch);
    }
    // All that follows meets the tables halfway between two vacuums.
    const std::vector<Write> writes = stage.field.next_moves(stage.flights.size(), pace.batch);
    for (const Entrant* entrant : {&stage.lss, &stage.peer}) {
      stage.field.play(*entrant, writes);
      entrant->table.analyze(stage.field.db());
    }
    if (plan_.wants("queries")) {
      trial.queries = measure_queries(plan_, stage.flights, stage.lss.table, stage.peer.table,
                                      scratch_, checker_);
    }
  }

  void seek(const std::string& name, const std::string& title, std::uint32_t count, Stage& sought,
            CourseTrial& trial) {
    stdw::FlightPlan flights = sought.flights.plan();
    flights.objects = count;
    flights.start = static_cast<double>(sought.flights.clock());
    ++flights.seed;
    Stage seekers("seekers", flights, false, plan_.pace, scratch_, checker_);
    experiment(name, title, seekers, sought, trial);
    seekers.finish(checker_);
  }

  // Both ways of asking again are tried once. At later sizes, only the faster is.
  void experiment(const std::string& name, const std::string& title, Stage& a, Stage& b,
                  CourseTrial& trial) {
    std::vector<Asker::Way>& ways =
        ways_.try_emplace(name, std::vector{Asker::Way::kCourseIndex, Asker::Way::kFreshIndex})
            .first->second;
    Experiment& result =
        trial.experiments.emplace_back(run_experiment(name, plan_, a, b, ways, scratch_, checker_));
    result.title = title;
    std::erase_if(
        ways, [&](Asker::Way way) { return Asker::name_of(way) != result.best_peer().entrant; });
  }

  const CoursePlan& plan_;
  std::size_t objects_;
  Scratch& scratch_;
  Checker& checker_;
  std::map<std::string, std::vector<Asker::Way>> ways_;
};

std::vector<std::string> describe_method(const CoursePlan& plan) {
  return {
      fmt::format("At the first scale, each flight has had {} courses before timing starts. At "
                  "the others the tables are new.",
                  plan.pace.warm_moves),
      fmt::format("A watch runs through {} simulated seconds. Asking again is timed and compared "
                  "from the middle one on, until it has taken {} s.",
                  plan.seconds, plan.asking_time)};
}

}  // namespace

CourseResults measure_courses(const CoursePlan& plan, const Address& address,
                              const std::function<void(const CourseTrial&)>& finished) {
  CourseResults results;
  Scratch scratch(address);
  Checker checker;
  const bool watches = plan.wants("knn") || plan.wants("join") || plan.wants("semijoin");
  for (const std::size_t objects : plan.objects) {
    Measures measures(plan, objects, scratch, checker);
    for (std::size_t i = 0; i < (watches ? plan.scales.size() : 1); ++i) {
      finished(results.trials.emplace_back(measures.run(plan.scales[i], i == 0)));
    }
  }
  record_environment(*scratch.connect(), results.run);
  results.run.method = describe_method(plan);
  results.checks = checker.checks();
  results.mismatches = checker.mismatches();
  results.examples = checker.examples();
  return results;
}

}  // namespace bench

#include "bench/courses/results.h"

#include <fmt/core.h>

#include <algorithm>

#include "bench/report/document.h"
#include "bench/report/tables.h"

namespace bench {
namespace {

template <typename Entry, typename Seconds>
const Entry& fastest_peer(const std::vector<Entry>& entrants, Seconds seconds) {
  return *std::ranges::min_element(entrants.begin() + 1, entrants.end(), {}, seconds);
}

std::string flights(const CourseTrial& trial) {
  return fmt::format("{} flights in {}²", whole(static_cast<double>(trial.objects)),
                     whole(trial.world));
}

Table query_table(const CourseTrial& trial) {
  Table table{flights(trial) + ": queries at a time", {"", "", "plan", "rows", "ms"}, {}, 3};
  for (const QuerySeries& series : trial.queries) {
    for (const Asked& it : series.entrants) {
      table.rows.push_back({&it == &series.entrants.front() ? series.name : "", it.entrant, it.plan,
                            rounded(series.rows / series.queries),
                            rounded(1000 * it.seconds / series.queries)});
    }
  }
  return table;
}

std::string experiment_text(const CourseTrial& trial, const Experiment& experiment) {
  Table table{fmt::format("{}: {}", flights(trial), experiment.title),
              {"", "ms a second", "writing", "answering", "upkeep", "events a second", "timed"},
              {}};
  for (const SecondsCost& it : experiment.entrants) {
    table.rows.push_back({it.entrant, rounded(1000 * it.seconds()),
                          rounded(1000 * it.write_seconds), rounded(1000 * it.answer_seconds),
                          rounded(1000 * it.upkeep_seconds), rounded(it.events),
                          whole(it.answers)});
  }
  return table.text() + fmt::format("  The watch was made in {} s. Pairs: {}. Memory: {}.\n\n",
                                    rounded(experiment.start_seconds), whole(experiment.pairs),
                                    byte_size(experiment.memory));
}

}  // namespace

const SecondsCost& Experiment::best_peer() const {
  return fastest_peer(entrants, &SecondsCost::seconds);
}

std::vector<Target> targets_of(const CourseTrial& trial) {
  std::vector<Target> targets;
  const auto add = [&](const std::string& what, double ratio, double bound, double goal,
                       const std::string& peer) {
    targets.push_back({flights(trial) + ": " + what, ratio, bound, goal, false, peer});
  };
  if (!trial.updates.empty()) {
    const Lap& peer = fastest_peer(trial.updates, &Lap::seconds);
    add("updates ÷ GiST", peer.seconds() / trial.updates[0].seconds(), 1.3, 2, "");
  }
  for (const QuerySeries& series : trial.queries) {
    const Asked& peer = fastest_peer(series.entrants, &Asked::seconds);
    add(series.name + " ÷ GiST", peer.seconds / series.entrants[0].seconds, 0.8, 1.5, peer.entrant);
  }
  for (const Experiment& experiment : trial.experiments) {
    const SecondsCost& peer = experiment.best_peer();
    add(experiment.name + " watch ÷ asking again",
        peer.seconds() / experiment.entrants[0].seconds(), 20, 100, peer.entrant);
  }
  return targets;
}

std::string to_text(const CourseTrial& trial) {
  std::string text;
  if (!trial.updates.empty()) {
    text += race_table({"updates", flights(trial) + ": new courses", trial.updates}).text() + "\n";
  }
  if (!trial.queries.empty()) {
    text += query_table(trial).text() + "\n";
  }
  for (const Experiment& experiment : trial.experiments) {
    text += experiment_text(trial, experiment);
  }
  return text;
}

std::string summary_text(const CourseResults& results) {
  std::vector<Target> targets;
  for (const CourseTrial& trial : results.trials) {
    std::ranges::move(targets_of(trial), std::back_inserter(targets));
  }
  std::vector<std::string> remarks = run_remarks(results.run);
  remarks.push_back(fmt::format("{} answers and tables checked: {} mismatches.",
                                whole(static_cast<double>(results.checks)), results.mismatches));
  remarks.insert(remarks.end(), results.examples.begin(), results.examples.end());
  return target_table("Targets", targets).text() + "\n" + text_list(remarks);
}

}  // namespace bench

// What `lss-bench courses` measured, and how that is shown.
#pragma once

#include "bench/watch/results.h"

namespace bench {

// In every list of entrants below, lss comes first and the others are its peers.

struct Asked {
  std::string entrant;
  double seconds = 0;  // for all queries
  std::string plan{};
};

struct QuerySeries {
  std::string name;
  double queries = 0;
  double rows = 0;  // in all answers
  std::vector<Asked> entrants{};
};

// What it takes to keep an answer. All but `answers` are means for a second of the simulated clock.
struct SecondsCost {
  std::string entrant;
  int answers = 0;  // that were timed
  double write_seconds = 0;
  double answer_seconds = 0;
  double upkeep_seconds = 0;
  double events = 0;

  [[nodiscard]] double seconds() const { return write_seconds + answer_seconds + upkeep_seconds; }
};

struct Experiment {
  std::string name;
  std::string title;
  double pairs = 0;          // of the watch, at the end
  double start_seconds = 0;  // to make the watch, which is not charged
  double memory = NAN;
  std::vector<SecondsCost> entrants{};

  [[nodiscard]] const SecondsCost& best_peer() const;
};

// All measures at one size.
struct CourseTrial {
  std::size_t objects = 0;
  double world = 0;  // its side
  std::vector<Lap> updates{};
  std::vector<QuerySeries> queries{};
  std::vector<Experiment> experiments{};
};

struct CourseResults {
  Results run;  // has no trials
  std::vector<CourseTrial> trials;
  std::size_t checks = 0;
  std::size_t mismatches = 0;
  std::vector<std::string> examples;
};

// Each ratio is against the fastest peer.
std::vector<Target> targets_of(const CourseTrial& trial);
std::string to_text(const CourseTrial& trial);
std::string summary_text(const CourseResults& results);

}  // namespace bench

// What `lss-bench watch` measured, and how that is shown.
#pragma once

#include "bench/report/results.h"
#include "bench/report/table.h"
#include "bench/report/targets.h"

namespace bench {

// One entrant in one race.
struct Lap {
  std::string entrant;
  double rows = 0;
  double events = 0;
  double write_seconds = 0;   // with the triggers
  double answer_seconds = 0;  // lss.sync, or asking again
  double upkeep_seconds = 0;
  double memory = NAN;  // of a watch, in bytes

  [[nodiscard]] double seconds() const { return write_seconds + answer_seconds + upkeep_seconds; }
};

struct Race {
  std::string name;
  std::string title;
  std::vector<Lap> laps;
};

struct Latency {
  std::string entrant;
  double rows_per_second = 0;
  double events = 0;
  double p50_ms = 0;
  double p99_ms = 0;
};

struct WatchResults {
  Results run;  // has no trials
  std::vector<Race> races;
  std::vector<Latency> latencies;
  std::size_t checks = 0;
  std::size_t mismatches = 0;
  std::vector<std::string> examples;
};

Table race_table(const Race& race);
// Those that the results have the figures for.
std::vector<Target> targets_of(const WatchResults& results);
std::string to_text(const WatchResults& results);

}  // namespace bench

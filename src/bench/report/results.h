// What a benchmark run measured. Ratios are derived when the results are shown, never stored.
#pragma once

#include <cmath>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace bench {

// Whether the contender is the position filter, by any of its ways in.
bool is_filter(std::string_view contender);

// One contender in one measure.
struct Figure {
  std::string contender;
  double count = 0;           // rows written, or queries
  double seconds = 0;         // with upkeep
  double upkeep_seconds = 0;  // vacuum, maintenance, flushes and checkpoints
  double wal_bytes = 0;
  double hot_share = NAN;
  double p50_ms = 0;  // of a statement
  double p99_ms = 0;
  std::string plan;

  [[nodiscard]] double rate() const { return count / seconds; }
};

struct Measure {
  // Writes: "update", "insert", "delete", "10/80/10", "30/40/30", and "report" for whole reports.
  // Reads: "range", "knn", "join", "live".
  std::string kind;
  int batch = 0;
  int clients = 1;
  bool durable = false;  // synchronous_commit
  std::string predicate;
  double window = 0;  // percent of the world
  int k = 0;
  double rows = 0;  // in a mean answer
  std::vector<Figure> figures;

  [[nodiscard]] std::string label() const;
  // Both are NaN for a contender that did not take part.
  [[nodiscard]] const Figure& of(std::string_view contender) const;
  [[nodiscard]] double speed_ratio(std::string_view contender, std::string_view peer) const;
  // The contender with the position filter's fastest way in; empty if none took part.
  [[nodiscard]] std::string fastest_filter() const;
  // Its speed ÷ GiST's.
  [[nodiscard]] double filter_ratio() const { return speed_ratio(fastest_filter(), "gist"); }
};

struct Footprint {
  std::string contender;
  double build_seconds = NAN;
  double index_bytes = NAN;  // these two in the steady state
  double heap_bytes = NAN;
};

// One workload in one space.
struct Trial {
  std::string workload;
  std::string space;
  std::size_t objects = 0;
  bool points = true;
  bool checkpoints = false;
  std::vector<std::string> notes;
  std::vector<Footprint> footprints;
  std::vector<Measure> writes;  // the first is the steady stream of batched updates
  std::vector<Measure> reads;
  std::size_t checks = 0;
  std::size_t mismatches = 0;
  std::vector<std::string> examples;

  [[nodiscard]] std::string short_title() const;  // without the number of objects
  [[nodiscard]] std::string title() const;
  [[nodiscard]] const Footprint& footprint(std::string_view contender) const;
  // Without figures if they were not measured.
  [[nodiscard]] const Measure& whole_reports() const;
};

struct Results {
  std::string command;
  std::string date;
  std::map<std::string, std::string> machine;
  std::map<std::string, std::string> settings;
  std::vector<std::string> method;
  std::vector<Trial> trials;
};

}  // namespace bench

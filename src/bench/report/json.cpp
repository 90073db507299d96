#include "bench/report/json.h"

#include <nlohmann/json.hpp>

// NaN is written as null, and has to come back as NaN.
template <>
struct nlohmann::adl_serializer<double> {
  static void to_json(json& out, double value) { nlohmann::to_json(out, value); }
  static void from_json(const json& in, double& value) {
    value = NAN;
    if (!in.is_null()) {
      nlohmann::from_json(in, value);
    }
  }
};

template <typename T>
struct nlohmann::adl_serializer<std::optional<T>> {
  static void to_json(json& out, const std::optional<T>& value) {
    out = value ? json(*value) : json();
  }
  static void from_json(const json& in, std::optional<T>& value) {
    value = in.is_null() ? std::nullopt : std::optional(in.get<T>());
  }
};

namespace bench {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ReplayTable, name, updates_per_second, upkeep_share, hot_share,
                                   wal_bytes_per_update, index_bytes)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ReplayReads, name, range_ms, knn_ms)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ReplayInbox, left_out, absorbed, written, late, pending,
                                   mismatches)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ReplayResult, reports, objects, skipped, timed_updates, queries,
                                   checks, mismatches, examples, tables, reads, inbox)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Figure, contender, count, seconds, upkeep_seconds, wal_bytes,
                                   hot_share, p50_ms, p99_ms, plan)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Measure, kind, batch, clients, durable, predicate, window, k,
                                   rows, figures)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Footprint, contender, build_seconds, index_bytes, heap_bytes)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Trial, workload, space, objects, points, checkpoints, notes,
                                   footprints, writes, reads, checks, mismatches, examples)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Results, command, date, machine, settings, method, trials)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Lap, entrant, rows, events, write_seconds, answer_seconds,
                                   upkeep_seconds, memory)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Race, name, title, laps)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Latency, entrant, rows_per_second, events, p50_ms, p99_ms)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(WatchResults, run, races, latencies, checks, mismatches,
                                   examples)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Asked, entrant, seconds, plan)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(QuerySeries, name, queries, rows, entrants)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(SecondsCost, entrant, answers, write_seconds, answer_seconds,
                                   upkeep_seconds, events)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Experiment, name, title, pairs, start_seconds, memory, entrants)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(CourseTrial, objects, world, updates, queries, experiments)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(CourseResults, run, trials, checks, mismatches, examples)

namespace {

std::string dump(const nlohmann::json& value) {
  return value.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
}

}  // namespace

std::string json_text(const ReplayResult& result) { return dump(result); }

std::string json_text(const Results& results) { return dump(results); }

std::string json_text(const WatchResults& results) { return dump(results); }

std::string json_text(const CourseResults& results) { return dump(results); }

Results parse_results(const std::string& text) {
  const std::string complaint = "not the JSON of `lss-bench run`: ";
  Results results;
  try {
    nlohmann::json::parse(text).get_to(results);
  } catch (const nlohmann::json::exception& error) {
    throw std::runtime_error(complaint + error.what());
  }
  for (const Trial& trial : results.trials) {
    if (trial.writes.empty()) {
      throw std::runtime_error(complaint + "a trial has no writes");
    }
  }
  return results;
}

}  // namespace bench

#include "bench/watch/results.h"

#include <fmt/core.h>

#include <algorithm>

#include "bench/report/document.h"
#include "bench/report/tables.h"

namespace bench {
namespace {

// NaN unless both took part.
double speed_ratio(const WatchResults& results, std::string_view name, std::string_view entrant,
                   std::string_view peer) {
  const auto race = std::ranges::find(results.races, name, &Race::name);
  if (race == results.races.end()) {
    return NAN;
  }
  const auto seconds = [&](std::string_view whose) {
    const auto lap = std::ranges::find(race->laps, whose, &Lap::entrant);
    return lap == race->laps.end() ? NAN : lap->seconds();
  };
  return seconds(peer) / seconds(entrant);
}

Table latency_table(std::span<const Latency> latencies) {
  Table table{"From a write to the reader of its event, at half the top rate",
              {"", "rows a second", "events", "median, ms", "99th percentile, ms"},
              {}};
  for (const Latency& it : latencies) {
    table.rows.push_back({it.entrant, whole(it.rows_per_second), whole(it.events),
                          rounded(it.p50_ms), rounded(it.p99_ms)});
  }
  return table;
}

}  // namespace

Table race_table(const Race& race) {
  Table table{
      race.title,
      {"", "rows a second", "µs a row", "writing", "answering", "upkeep", "events", "memory"},
      {}};
  for (const Lap& lap : race.laps) {
    const auto micros = [&](double seconds) { return rounded(1e6 * seconds / lap.rows); };
    table.rows.push_back({lap.entrant, whole(lap.rows / lap.seconds()), micros(lap.seconds()),
                          micros(lap.write_seconds), micros(lap.answer_seconds),
                          micros(lap.upkeep_seconds), whole(lap.events), byte_size(lap.memory)});
  }
  return table;
}

std::vector<Target> targets_of(const WatchResults& results) {
  std::vector<Target> targets;
  const auto add = [&](const std::string& race, const char* entrant, const char* peer, double bound,
                       double goal) {
    targets.push_back({fmt::format("{}: {} ÷ {}", race, entrant, peer),
                       speed_ratio(results, race, entrant, peer), bound, goal, false, ""});
  };
  add("fences", "watch", "triggers", 3, 4.5);
  add("fences", "watch", "unwatched", 0.7, 0.9);
  add("fences", "watch", "triggers, no index", NAN, NAN);
  add("fences", "filter, watch", "triggers", 15, 50);
  add("fences", "filter, watch", "filter, unwatched", NAN, NAN);
  add("fences", "filter, many fences", "filter, watch", 0.5, 0.8);
  for (const std::string question : {"pairs", "nearest"}) {
    add(question + ", 1% change", "watch", "asking again", 20, 50);
    add(question + ", all change", "watch", "asking again", 1, 3);
  }
  for (const Latency& it : results.latencies) {
    targets.push_back({it.entrant + ": 99th percentile, ms", it.p99_ms, 100, 10, true, ""});
  }
  std::erase_if(targets, [](const Target& target) { return !std::isfinite(target.value); });
  return targets;
}

std::string to_text(const WatchResults& results) {
  std::string text;
  for (const Race& race : results.races) {
    text += race_table(race).text() + "\n";
  }
  if (!results.latencies.empty()) {
    text += latency_table(results.latencies).text() + "\n";
  }
  std::vector<std::string> remarks = run_remarks(results.run);
  remarks.push_back(fmt::format("{} tables of pairs and events checked: {} mismatches.",
                                results.checks, results.mismatches));
  remarks.insert(remarks.end(), results.examples.begin(), results.examples.end());
  return text + target_table("Targets", targets_of(results)).text() + "\n" + text_list(remarks);
}

}  // namespace bench

#include "bench/report/tables.h"

#include <fmt/core.h>

#include <algorithm>
#include <functional>

namespace bench {
namespace {

using Cell = std::function<std::string(const Figure&)>;

Table by_contender(std::string title, std::span<const Measure> measures, const Cell& cell) {
  const std::vector<std::string> names = contenders_in(measures);
  Table table{std::move(title), {""}, {}};
  table.header.insert(table.header.end(), names.begin(), names.end());
  for (const Measure& measure : measures) {
    auto& row = table.rows.emplace_back(1, measure.label());
    for (const std::string& name : names) {
      row.push_back(cell(measure.of(name)));
    }
  }
  return table;
}

void add_column(Table& table, const char* name, std::span<const Measure> measures,
                const std::function<std::string(const Measure&)>& cell) {
  table.header.emplace_back(name);
  for (std::size_t i = 0; i < measures.size(); ++i) {
    table.rows[i].push_back(cell(measures[i]));
  }
}

std::string against_gist(const Measure& measure) {
  return rounded(measure.speed_ratio("lss", "gist"));
}

// Steadier on a busy machine, but blind to upkeep and to slow statements: no target uses it.
std::string median_against_gist(const Measure& measure) {
  return rounded(measure.of("gist").p50_ms / measure.of("lss").p50_ms);
}

Table cost_table(const char* title, const Measure& measure) {
  Table table{fmt::format("{}, {} a statement", title, whole(measure.batch)),
              {"", "µs each", "upkeep µs", "speed ÷ gist", "WAL bytes", "HOT"},
              {}};
  for (const Figure& figure : measure.figures) {
    table.rows.push_back({figure.contender, rounded(1e6 / figure.rate()),
                          rounded(1e6 * figure.upkeep_seconds / figure.count),
                          rounded(measure.speed_ratio(figure.contender, "gist")),
                          rounded(figure.wal_bytes / figure.count), percent(figure.hot_share)});
  }
  return table;
}

Table steady_table(const Trial& trial) {
  Table table = cost_table("Steady updates", trial.writes.at(0));
  table.header.insert(table.header.end(), {"index", "heap", "build s"});
  for (auto& row : table.rows) {
    const Footprint& footprint = trial.footprint(row[0]);
    row.insert(row.end(), {byte_size(footprint.index_bytes), byte_size(footprint.heap_bytes),
                           footprint.index_bytes > 0 ? rounded(footprint.build_seconds) : "-"});
  }
  return table;
}

Table read_table(const Trial& trial) {
  Table table = by_contender("Reads, µs a query", trial.reads,
                             [](const Figure& f) { return whole(1e6 / f.rate()); });
  add_column(table, "rows", trial.reads, [](const Measure& m) { return whole(m.rows); });
  add_column(table, "lss speed ÷ gist", trial.reads, against_gist);
  add_column(table, "by median", trial.reads, median_against_gist);
  add_column(table, "break-even", trial.reads, [&](const Measure& m) {
    const double updates = break_even(trial.writes.at(0), m);
    return std::isinf(updates) ? "never" : whole(std::ceil(updates));
  });
  return table;
}

std::vector<std::string> target_row(const Target& target) {
  const auto limit = [&](double value) {
    return std::isnan(value) ? "" : fmt::format("{} {:g}", target.at_most ? "≤" : "≥", value);
  };
  const char* verdict = target.reaches(target.bound) ? "met" : "MISSED";
  if (target.reaches(target.goal)) {
    verdict = "goal met";
  } else if (std::isnan(target.bound)) {
    verdict = "";
  }
  return {target.label,        target.worst,       rounded(target.value),
          limit(target.bound), limit(target.goal), verdict};
}

std::string joined(const std::map<std::string, std::string>& values, const char* between) {
  std::string text;
  for (const auto& [name, value] : values) {
    text += fmt::format("{}{}{}{}", text.empty() ? "" : "; ", name, between, value);
  }
  return text;
}

}  // namespace

std::vector<std::string> contenders_in(std::span<const Measure> measures) {
  std::vector<std::string> names;
  for (const Measure& measure : measures) {
    for (const Figure& figure : measure.figures) {
      if (std::ranges::find(names, figure.contender) == names.end()) {
        names.push_back(figure.contender);
      }
    }
  }
  return names;
}

std::vector<const Trial*> all_trials(std::span<const Results> runs) {
  std::vector<const Trial*> trials;
  for (const Results& run : runs) {
    for (const Trial& trial : run.trials) {
      trials.push_back(&trial);
    }
  }
  return trials;
}

std::vector<Table> trial_tables(const Trial& trial) {
  std::vector<Table> tables{steady_table(trial)};
  if (!trial.whole_reports().figures.empty()) {
    tables.push_back(cost_table("Whole reports", trial.whole_reports()));
  }
  tables.push_back(by_contender("Writes, rows a second (× rows a transaction)", trial.writes,
                                [](const Figure& f) { return whole(f.rate()); }));
  add_column(tables.back(), "lss ÷ gist", trial.writes, against_gist);
  add_column(tables.back(), "by median", trial.writes, median_against_gist);
  if (!trial.reads.empty()) {
    tables.push_back(read_table(trial));
  }
  std::vector<Measure> all = trial.writes;
  all.insert(all.end(), trial.reads.begin(), trial.reads.end());
  tables.push_back(by_contender("99th percentile, ms a statement", all,
                                [](const Figure& f) { return rounded(f.p99_ms); }));
  Table targets = target_table("Targets for self-maintained LSS", targets_of(trial));
  if (!targets.rows.empty()) {
    tables.push_back(std::move(targets));
  }
  return tables;
}

Table target_table(std::string title, std::span<const Target> targets) {
  Table table{std::move(title), {"", "decided by", "ratio", "target", "goal", ""}, {}, 2};
  std::ranges::transform(targets, std::back_inserter(table.rows), target_row);
  return table;
}

Table plan_table(const Trial& trial) {
  Table table = by_contender("Plans", trial.reads, [](const Figure& f) { return f.plan; });
  table.label_columns = table.header.size();
  return table;
}

Table headline_table(std::span<const Results> runs) {
  Table table{"LSS ÷ GiST: speed (above 1, LSS is faster), then WAL and index size",
              {"workload", "objects", "batched updates", "single updates", "position filter",
               "whole reports", "range", "kNN", "WAL", "index"},
              {}};
  for (const Trial* trial : all_trials(runs)) {
    const auto spread = [&](std::span<const Measure> measures, const auto& wanted) {
      double low = NAN;
      double high = NAN;
      for (const Measure& measure : measures) {
        if (wanted(measure)) {
          low = std::fmin(low, measure.speed_ratio("lss", "gist"));
          high = std::fmax(high, measure.speed_ratio("lss", "gist"));
        }
      }
      return high > low ? rounded(low) + " to " + rounded(high) : rounded(low);
    };
    const Measure& steady = trial->writes.at(0);
    table.rows.push_back(
        {trial->short_title(), whole(static_cast<double>(trial->objects)), against_gist(steady),
         spread(trial->writes,
                [](const Measure& m) {
                  return m.kind == "update" && m.batch == 1 && m.clients == 1 && !m.durable;
                }),
         rounded(steady.filter_ratio()), rounded(trial->whole_reports().filter_ratio()),
         spread(trial->reads, [](const Measure& m) { return m.kind == "range"; }),
         spread(trial->reads, [](const Measure& m) { return m.kind == "knn"; }),
         rounded(steady.of("lss").wal_bytes / steady.of("gist").wal_bytes),
         rounded(trial->footprint("lss").index_bytes / trial->footprint("gist").index_bytes)});
  }
  return table;
}

Table scaling_table(std::span<const Results> runs) {
  std::vector<Target> targets;
  const std::vector<const Trial*> trials = all_trials(runs);
  for (const Trial* small : trials) {
    for (const Trial* large : trials) {
      if (small->short_title() == large->short_title() && small->objects < large->objects) {
        Target target = scaling_target(*small, *large);
        target.label = large->title() + " against " + whole(static_cast<double>(small->objects));
        if (std::isfinite(target.value)) {
          targets.push_back(target);
        }
      }
    }
  }
  return target_table("Share of each ratio that is kept with more objects", targets);
}

std::vector<std::string> trial_remarks(const Trial& trial) {
  std::vector<std::string> remarks{fmt::format("{} answers and tables checked: {} mismatches.",
                                               whole(static_cast<double>(trial.checks)),
                                               trial.mismatches)};
  remarks.insert(remarks.end(), trial.examples.begin(), trial.examples.end());
  remarks.insert(remarks.end(), trial.notes.begin(), trial.notes.end());
  return remarks;
}

std::vector<std::string> run_remarks(const Results& run) {
  std::vector<std::string> remarks{fmt::format("Command: {} ({})", run.command, run.date),
                                   "Machine: " + joined(run.machine, ": "),
                                   "Settings: " + joined(run.settings, " = ")};
  remarks.insert(remarks.end(), run.method.begin(), run.method.end());
  return remarks;
}

}  // namespace bench

#include "bench/commands.h"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <optional>
#include <sstream>

#include "bench/courses/measures.h"
#include "bench/report/chart.h"
#include "bench/report/document.h"
#include "bench/report/json.h"
#include "bench/report/tables.h"
#include "bench/run/fleet.h"
#include "bench/run/run.h"
#include "bench/watch/measures.h"

namespace bench {
namespace {

[[noreturn]] void fail_on(const std::string& path) {
  throw std::runtime_error(fmt::format("{}: {}", path, std::strerror(errno)));
}

void print(const std::string& text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    fail_on("standard output");
  }
}

void write_file(const std::string& path, const std::string& text) {
  std::ofstream file(path, std::ios::binary);
  if (!(file << text << std::flush)) {
    fail_on(path);
  }
}

std::vector<std::string> paths(const Outputs& outputs) {
  std::vector<std::string> all{outputs.json, outputs.html, outputs.svg, outputs.markdown};
  std::erase(all, "");
  return all;
}

// Fails before the work rather than after it, and spoils no file.
void check_outputs(const Outputs& outputs, std::vector<std::string> taken) {
  namespace fs = std::filesystem;
  for (const std::string& path : paths(outputs)) {
    for (const std::string& other : taken) {
      if (fs::weakly_canonical(fs::absolute(path)) == fs::weakly_canonical(fs::absolute(other))) {
        throw std::invalid_argument(
            fmt::format("{} is named twice; it would be overwritten", path));
      }
    }
    taken.push_back(path);
    if (path != "-") {
      const bool existed = fs::exists(fs::symlink_status(path));
      if (!std::ofstream(path, std::ios::app)) {
        fail_on(path);
      }
      if (!existed) {
        fs::remove(path);
      }
    }
  }
}

bool takes_standard_output(const Outputs& outputs) {
  return std::ranges::count(paths(outputs), "-") > 0;
}

enum class Sink { kFiles, kStandardOutput };

void write_outputs(const Outputs& outputs, std::span<const Results> runs, Sink sink) {
  const auto write = [&](const std::string& path, const auto& render) {
    if (path == "-" && sink == Sink::kStandardOutput) {
      print(render(runs));
    } else if (!path.empty() && path != "-" && sink == Sink::kFiles) {
      write_file(path, render(runs));
    }
  };
  write(outputs.json, [](std::span<const Results> one) { return json_text(one[0]); });
  write(outputs.html, html_report);
  write(outputs.svg, headline_chart);
  write(outputs.markdown, markdown_report);
}

bool finish(const Outputs& outputs, std::span<const Results> runs) {
  write_outputs(outputs, runs, Sink::kStandardOutput);
  if (!takes_standard_output(outputs)) {
    print(summary_text(runs));
  }
  return std::ranges::all_of(all_trials(runs), [](const Trial* t) { return t->mismatches == 0; });
}

Results read_results(const std::string& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) {
    fail_on(path);
  }
  std::ostringstream text;
  text << file.rdbuf();
  try {
    return parse_results(text.str());
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", path, error.what()));
  }
}

stdw::Feed demo_feed(const ReplayCommand& command) {
  constexpr int kMoves = 20;
  Fleet fleet("cars", Space::named(command.options.geography ? "geography" : "planar"),
              command.demo_objects, 1);
  stdw::Feed feed;
  for (int move = 0; move <= kMoves; ++move) {
    for (const Change& change : move == 0 ? fleet.everybody() : fleet.move(fleet.size())) {
      feed.reports.push_back(
          {change.id, 0, static_cast<double>(move), change.shape.lo[0], change.shape.lo[1], 0});
    }
  }
  for (std::size_t id = 0; id < fleet.size(); ++id) {
    feed.objects.push_back(std::to_string(id));
  }
  return feed;
}

stdw::Feed given_feed(const ReplayCommand& command) {
  stdw::FeedOptions options = command.feed;
  options.ais_codes = true;
  options.check = [&](const stdw::FeedReport& report) {
    check_coordinates(report, command.options.geography);
  };
  stdw::Feed feed = stdw::read_feed(command.file, options);
  for (const std::string& note : feed.notes) {
    fmt::print(stderr, "lss-bench: {}\n", note);
  }
  return feed;
}

std::string plain_csv(const stdw::Feed& feed) {
  const auto reading = [](std::optional<float> value) {
    return value ? fmt::format(",{}", *value) : ",";
  };
  std::string text = fmt::format("id,time,x,y{}{}\n", feed.has_radius() ? ",radius" : "",
                                 feed.has_motion() ? ",speed,course" : "");
  for (const stdw::FeedReport& report : feed.reports) {
    text += '"';
    for (const char c : feed.objects[report.object]) {
      text.append(c == '"' ? 2 : 1, c);
    }
    text += fmt::format("\",{},{},{}", report.time, report.x, report.y);
    text += feed.has_radius() ? fmt::format(",{}", report.radius) : "";
    text += feed.has_motion() ? reading(report.speed) + reading(report.course) + "\n" : "\n";
  }
  return text;
}

}  // namespace

bool execute(const ReplayCommand& command) {
  if (!command.demo && command.file.empty()) {
    throw std::invalid_argument("name a CSV feed to replay, or give --demo");
  }
  const stdw::Feed feed = command.demo ? demo_feed(command) : given_feed(command);
  if (command.check) {
    std::fputs(describe(feed).c_str(), stderr);
    print(plain_csv(feed));
    return true;
  }
  if (!command.json) {
    print(describe(feed));
  }
  const ReplayResult result = replay(feed, command.options, command.address);
  print(command.json ? json_text(result) : to_text(result));
  return result.mismatches == 0;
}

bool execute(const RunCommand& command) {
  check_outputs(command.outputs, {});
  Results results;
  results.command = command.command_line;
  // The files are renewed after each trial, so that an interrupted run keeps what it had.
  run_benchmark(command.plan, command.address, results, [&] {
    write_outputs(command.outputs, {&results, 1}, Sink::kFiles);
    if (!takes_standard_output(command.outputs)) {
      print(trial_text(results.trials.back(), command.outputs.plans));
    }
  });
  return finish(command.outputs, {&results, 1});
}

bool execute(const WatchCommand& command) {
  WatchResults results = measure_watches(command.plan, command.address);
  results.run.command = command.command_line;
  print(command.json ? json_text(results) : to_text(results));
  return results.mismatches == 0;
}

bool execute(const CoursesCommand& command) {
  CourseResults results = measure_courses(command.plan, command.address, [&](const auto& trial) {
    if (!command.json) {
      print(to_text(trial));
    }
  });
  results.run.command = command.command_line;
  print(command.json ? json_text(results) : summary_text(results));
  return results.mismatches == 0;
}

bool execute(const ReportCommand& command) {
  check_outputs(command.outputs, command.files);
  std::vector<Results> runs;
  for (const std::string& path : command.files) {
    runs.push_back(read_results(path));
  }
  write_outputs(command.outputs, runs, Sink::kFiles);
  if (!takes_standard_output(command.outputs)) {
    for (const Trial* trial : all_trials(runs)) {
      print(trial_text(*trial, command.outputs.plans));
    }
  }
  return finish(command.outputs, runs);
}

}  // namespace bench

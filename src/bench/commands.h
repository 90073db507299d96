// The commands, once their options are parsed.
#pragma once

#include <string>
#include <vector>

#include "bench/courses/plan.h"
#include "bench/replay/replay.h"
#include "bench/run/plan.h"
#include "bench/watch/plan.h"

namespace bench {

// Files to write; empty for none, "-" for standard output.
struct Outputs {
  std::string json;
  std::string html;
  std::string svg;
  std::string markdown;
  bool plans = false;
};

struct ReplayCommand {
  std::string file;
  bool demo = false;
  std::size_t demo_objects = 25000;
  bool json = false;
  bool check = false;
  stdw::FeedOptions feed;
  ReplayOptions options;
  Address address;
};

struct RunCommand {
  RunPlan plan;
  Outputs outputs;
  Address address;
  std::string command_line;
};

struct WatchCommand {
  WatchPlan plan;
  bool json = false;
  Address address;
  std::string command_line;
};

struct CoursesCommand {
  CoursePlan plan;
  bool json = false;
  Address address;
  std::string command_line;
};

struct ReportCommand {
  std::vector<std::string> files;
  Outputs outputs;
};

// Each returns whether all answers were right, and throws on anything else that goes wrong.
bool execute(const ReplayCommand& command);
bool execute(const RunCommand& command);
bool execute(const WatchCommand& command);
bool execute(const CoursesCommand& command);
bool execute(const ReportCommand& command);

}  // namespace bench

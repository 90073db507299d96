// The command line of stdw.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <map>
#include <new>
#include <span>

#include "stdw/commands.h"

namespace {

using stdw::Request;

// A flag that sets the scenario's key of the same name, and takes what that key takes.
struct KeyFlag {
  const char* key;
  const char* value;
  const char* help;
};

constexpr KeyFlag kRunFlags[] = {
    {"objects", "N", "Number of objects (1000)"},
    {"seed", "N", "The same seed gives the same bytes (1)"},
    {"decimals", "N", "Decimals of a coordinate (3)"},
};

// In the order in which they are applied: lists depend on dims, a target size on growth.
constexpr KeyFlag kMotionFlags[] = {
    {"dims", "N", "Number of dimensions (2)"},
    {"universe", "SIDE", "Side of the universe, or one for each axis (50000)"},
    {"start", "KIND", "Start positions: uniform, gaussian or zipf (uniform)"},
    {"destination", "KIND", "Destinations: uniform, gaussian or zipf (as the start)"},
    {"motion", "KIND", "destination, straight or teleport (destination)"},
    {"speed", "X|MIN,MAX", "Units a snapshot (25)"},
    {"turn_rate", "X", "From 0, never turn, to 1, turn at once (1)"},
    {"size", "X|MIN,MAX", "Side of an object (0: points)"},
    {"growth", "X", "Units by which a side may change in a snapshot (0)"},
    {"target_size", "X|MIN,MAX", "Side that an object grows to (as the size)"},
};

constexpr KeyFlag kSnapshotFlags[] = {{"snapshots", "N", "Snapshots of each object (10)"}};

constexpr KeyFlag kWorkloadFlags[] = {
    {"start_inserts", "N", "Inserts before the first load (the number of objects)"},
    {"loads", "N", "Run this many loads (1000)"},
    {"modifications", "N", "Run until every object has been modified this often"},
    {"mix", "I,U,D", "Inserts, updates and deletes in a load (1,8,1)"},
    {"range", "N", "Range queries in a load (0)"},
    {"knn", "N", "kNN queries in a load (0)"},
    {"end_range", "N", "Range queries after the last load (0)"},
    {"end_knn", "N", "kNN queries after the last load (0)"},
    {"range_size", "X|MIN,MAX", "Per cent of the universe in a window (1)"},
    {"k", "N|MIN,MAX", "Neighbours that a kNN query asks for (10)"},
    {"queries_at", "WHERE", "objects or destinations (objects)"},
    {"noise", "RADIUS", "Displace reported corners by up to this (0)"},
    {"noise_kind", "KIND", "uniform, gaussian or zipf (gaussian)"},
    {"load_length", "X|MIN,MAX", "Time that a load takes (1)"},
    {"timeslot", "X|MIN,MAX", "Where in its slot an operation falls, from 0 to 1 (0.5)"},
};

void add_keys(CLI::App& command, const std::string& group, std::span<const KeyFlag> flags,
              Request& request) {
  for (const KeyFlag& key : flags) {
    std::string flag = std::string("--") + key.key;
    std::ranges::replace(flag, '_', '-');
    const auto keep = [&request, key, flag](const std::string& value) {
      request.keys.push_back({key.key, flag, value});
    };
    command.add_option_function<std::string>(flag == "--k" ? "-k,--k" : flag, keep, key.help)
        ->type_name(key.value)
        ->group(group);
  }
}

template <typename Enum>
void add_choice(CLI::App& command, const std::string& flag, Enum& value,
                const std::map<std::string, Enum>& choices, const std::string& help) {
  std::vector<std::string> words;
  for (const auto& [word, ignored] : choices) {
    words.push_back(word);
  }
  const auto keep = [&value, choices](const std::string& word) { value = choices.at(word); };
  command.add_option_function<std::string>(flag, keep, help)
      ->check(CLI::IsMember(words).description(""))
      ->type_name("WORD");
}

CLI::App& add_command(CLI::App& app, const std::string& name, const std::string& help,
                      void (*run)(const Request&), Request& request) {
  CLI::App& command = *app.add_subcommand(name, help);
  command.callback([run, &request] { run(request); });
  command.add_option("scenario", request.scenario, "A name from 'stdw scenarios', or a TOML file")
      ->type_name("");
  command.add_option("-o,--output", request.output, "Write here, not to standard output")
      ->type_name("FILE");
  add_keys(command, "Options", kRunFlags, request);
  add_keys(command, "Objects", kMotionFlags, request);
  return command;
}

void add_input(CLI::App& command, Request& request) {
  const std::size_t before = command.get_options().size();
  CLI::Option* input =
      command.add_option("--input", request.input, "Take the objects from this data or CSV feed")
          ->type_name("FILE");
  stdw::FeedOptions& feed = request.feed;
  command.add_option("--id", feed.columns.id, "The feed's column of ids");
  command.add_option("--time", feed.columns.time, "Its column of times, or none");
  command.add_option("--x", feed.columns.x, "Its column of x or longitude");
  command.add_option("--y", feed.columns.y, "Its column of y or latitude");
  command.add_option("--radius", feed.columns.radius, "Its column of radii, or none");
  command.add_option("--encoding", feed.encoding, "Its encoding, if that is not detected");
  add_choice(command, "--date-order", feed.date_order,
             {{"dmy", stdw::DateOrder::kDayFirst}, {"mdy", stdw::DateOrder::kMonthFirst}},
             "dmy or mdy, for dates such as 01/02/2024");
  add_choice(command, "--decimal", feed.decimal,
             {{"point", stdw::DecimalMark::kPoint}, {"comma", stdw::DecimalMark::kComma}},
             "point or comma, for numbers such as 1.234");
  command.add_flag("--skip-bad", feed.skip_bad, "Leave out broken rows");
  const std::vector<CLI::Option*> options = command.get_options();
  for (std::size_t i = 0; i < options.size(); ++i) {
    if (i >= before) {
      options[i]->group("Outside feed");
    }
    if (i > before) {
      options[i]->needs(input);
    } else if (options[i]->get_group() == "Objects") {
      options[i]->excludes(input);
    }
  }
}

// The list of what a flag excludes would bury its help.
class Help : public CLI::Formatter {
 public:
  std::string make_option_opts(const CLI::Option* option) const override {
    return option->get_type_size() == 0 ? "" : " " + option->get_type_name();
  }
};

int run(int argc, char** argv) {
  using stdw::Format;
  CLI::App app("Generates moving objects, and workloads over them with their answers.", "stdw");
  app.formatter(std::make_shared<Help>());
  app.set_version_flag("--version", "stdw " LSS_VERSION);
  app.require_subcommand(0, 1);
  app.failure_message([](const CLI::App* /*app*/, const CLI::Error& error) {
    return fmt::format("stdw: {}; see --help\n", error.what());
  });
  Request request;

  CLI::App& data =
      add_command(app, "data", "Write every object in every snapshot", stdw::run_data, request);
  add_keys(data, "Options", kSnapshotFlags, request);
  add_choice(data, "--format", request.format,
             {{"tsv", Format::kTsv}, {"csv", Format::kCsv}, {"wkt", Format::kWkt}},
             "tsv, csv, or wkt: CSV with a geometry column (tsv)");

  CLI::App& workload = add_command(app, "workload", "Write inserts, updates, deletes and queries",
                                   stdw::run_workload, request);
  add_choice(workload, "--format", request.format, {{"tsv", Format::kTsv}, {"csv", Format::kCsv}},
             "tsv or csv (tsv)");
  add_keys(workload, "Workload", kWorkloadFlags, request);
  workload.get_option("--loads")->excludes("--modifications");
  const auto answers = [&] { request.keys.push_back({"answers", "--answers", "true"}); };
  workload.add_flag_callback("--answers", answers, "Write each query's answer")->group("Workload");
  add_input(workload, request);

  CLI::App& draw =
      add_command(app, "draw", "Draw a picture (-o NAME.png) or 3-D scene (-o NAME.glb)",
                  stdw::run_draw, request);
  add_keys(draw, "Options", kSnapshotFlags, request);
  add_choice(draw, "--colour,--color", request.colouring,
             {{"object", stdw::Colouring::kByObject}, {"time", stdw::Colouring::kByTime}},
             "Colour by object or by time (object)");
  draw.add_option("--pixels", request.pixels, "Longer side of the picture (1000)")
      ->check(CLI::Range(100, 8000).description(""))
      ->type_name("N");
  add_input(draw, request);
  draw.get_option("--input")->excludes("scenario", "--objects", "--snapshots");

  CLI::App& list = *app.add_subcommand("scenarios", "List the built-in scenarios, or print one");
  list.add_option("name", request.scenario, "The scenario to print as TOML")->type_name("");
  list.callback([&] { stdw::run_scenarios(request); });

  CLI11_PARSE(app, argc, argv);
  if (app.get_subcommands().empty()) {
    fmt::print(stderr, "{}", app.help());
    return 1;
  }
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return run(argc, argv);
  } catch (const std::bad_alloc&) {
    std::fputs("stdw: out of memory; use fewer objects or dimensions\n", stderr);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "stdw: %s\n", error.what());
  }
  return 1;
}

// The command line of stdw.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <map>
#include <new>
#include <span>

#include "stdw/commands.h"
#include "stdw/courses/flags.h"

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

// `add_more` adds the options that only this command has for a feed.
void add_input(CLI::App& command, Request& request, void (*add_more)(CLI::App&, Request&)) {
  const std::size_t before = command.get_options().size();
  CLI::Option* input =
      command.add_option("--input", request.input, "Take the objects from this data or CSV feed")
          ->type_name("FILE");
  stdw::FeedOptions& feed = request.feed;
  command.add_option("--id", feed.columns.id,
                     "The feed's column of ids, by name or number, or none");
  command.add_option("--time", feed.columns.time, "Its column of times, or none");
  command.add_option("--x", feed.columns.x, "Its column of x or longitude");
  command.add_option("--y", feed.columns.y, "Its column of y or latitude");
  add_more(command, request);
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
    } else if (options[i]->get_group() == "Objects" || options[i]->get_group() == "Flights") {
      options[i]->excludes(input);
    }
  }
}

void add_radius(CLI::App& command, Request& request) {
  command.add_option("--radius", request.feed.columns.radius, "Its column of radii, or none");
}

// `parse` takes the flag and its text, and throws if that will not do.
template <typename Value, typename Parse>
CLI::Option* add_parsed(CLI::App& command, const std::string& flag, const char* type, Value& value,
                        Parse parse, const std::string& help) {
  const auto keep = [&value, flag, parse](const std::string& text) { value = parse(flag, text); };
  return command.add_option_function<std::string>(flag, keep, help)->type_name(type);
}

template <typename Number>
auto between(Number least, Number most) {
  return [=](const std::string& flag, const std::string& text) {
    return static_cast<Number>(stdw::number_flag(flag, text, static_cast<double>(least),
                                                 static_cast<double>(most),
                                                 std::is_integral_v<Number>));
  };
}

void add_flights(CLI::App& command, Request& request) {
  stdw::FlightPlan& plan = request.flights;
  for (CLI::Option* option : {
           add_parsed(command, "--objects", "N", plan.objects, between(1U, 1000000000U),
                      "Number of objects (10000)"),
           add_parsed(command, "--seed", "N", plan.seed, between<std::uint64_t>(0, 1e15),
                      "The same seed gives the same bytes (1)"),
           add_parsed(command, "--universe", "SIDE", plan.universe, between(1e-3, 1e9),
                      "Side of the square (1000)"),
           add_parsed(command, "--max-speed", "X", plan.max_speed, between(0.0, 1e9),
                      "Units a second (0.05)"),
           add_parsed(command, "--interval", "SECONDS", plan.interval, between(1, 10000000),
                      "Mean time between two reports of an object (600)"),
           add_parsed(command, "--start", "TIME", plan.start, stdw::time_flag,
                      "Time of the first reports (2024-01-01)"),
           add_parsed(command, "--duration", "SPAN", request.duration, stdw::span_flag,
                      "How long reports keep coming (1h)"),
       }) {
    option->group("Flights");
  }
}

void add_feed_courses(CLI::App& command, Request& request) {
  using stdw::SpeedUnit;
  stdw::FixOptions& fixes = request.fixes;
  command.add_option("--speed", request.feed.columns.speed, "Its column of speeds");
  command.add_option("--course,--heading", request.feed.columns.course,
                     "Its column of degrees clockwise from north");
  add_choice(command, "--speed-unit", fixes.speed_unit,
             {{"m/s", SpeedUnit::kPerSecond},
              {"km/h", SpeedUnit::kKilometresPerHour},
              {"knots", SpeedUnit::kKnots},
              {"mph", SpeedUnit::kMilesPerHour}},
             "m/s, km/h, knots or mph (as the header says)");
  add_parsed(command, "--horizon", "SPAN", request.horizon, stdw::span_flag,
             "How long a course lasts, such as 90, 5min or 1h (10min)");
  stdw::Simplification& how = request.simplification;
  CLI::Option* simplify =
      add_parsed(command, "--simplify", "TOLERANCE", how.tolerance, between(0.0, 1e15),
                 "Simplify each track instead; in metres if x and y are degrees")
          ->each([&request](const std::string&) { request.simplifies = true; })
          ->excludes("--speed", "--course", "--speed-unit", "--horizon");
  command.add_flag("--timed", how.timed, "Keep within the tolerance at each report's time")
      ->needs(simplify);
  add_parsed(command, "--max-gap", "SPAN", how.max_gap, stdw::span_flag,
             "Cut a track where it is silent for longer (never)")
      ->needs(simplify);
  add_choice(command, "--coordinates", fixes.coordinates,
             {{"degrees", stdw::Coordinates::kDegrees}, {"planar", stdw::Coordinates::kPlanar}},
             "degrees or planar (as the header says)");
  add_choice(command, "--time-unit", fixes.time_unit,
             {{"seconds", stdw::TimeUnit::kSeconds}, {"days", stdw::TimeUnit::kDays}},
             "seconds, or days as in a spreadsheet, for times such as 44012.5");
  command.add_flag_function(
      "--ais,!--no-ais", [&fixes](std::int64_t count) { fixes.ais = count > 0; },
      "Whether the codes of AIS apply (if it has MMSI or COG)");
}

void add_courses(CLI::App& app, Request& request) {
  CLI::App& command = *app.add_subcommand("courses", "Write where objects will be, for COPY");
  command.callback([&request] { stdw::run_courses(request); });
  command.add_option("workload", request.scenario, "flights, unless --input is given")
      ->type_name("");
  command.add_option("-o,--output", request.output, "Write here, not to standard output")
      ->type_name("FILE");
  add_parsed(command, "--srid", "N", request.fixes.srid, between(0, 998999),
             "Of the courses (4326 for degrees, else none)");
  add_flights(command, request);
  add_input(command, request, add_feed_courses);
  command.get_option("--input")->excludes("workload");
  command.get_option("--time")->description("Its column of times");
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
  add_input(workload, request, add_radius);

  add_courses(app, request);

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
  add_input(draw, request, add_radius);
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

// lss-bench: compares LSS with GiST on a feed of your own (replay) or on generated ones (run),
// watches with triggers (watch), and both on courses (courses).
#include <CLI/CLI.hpp>

#include <cstdio>

#include "bench/commands.h"
#include "bench/contest/contender.h"
#include "bench/run/fleet.h"

namespace {

constexpr int kExitError = 2;

// CLI11's own range check lets NaN through.
CLI::Validator between(double low, double high) {
  const auto text = [](double value) {
    return value >= 1 ? std::to_string(static_cast<long>(value)) : CLI::detail::to_string(value);
  };
  const std::string range = "from " + text(low) + " to " + text(high);
  return {[=](const std::string& input) {
            char* end = nullptr;
            const double value = std::strtod(input.c_str(), &end);
            const bool good = !input.empty() && *end == '\0' && value >= low && value <= high;
            return good ? "" : input + " is not a number " + range;
          },
          ""};
}

void add_connection_options(CLI::App& app, bench::Address& address) {
  const std::string group = "Connection (as for psql; the PG* variables apply)";
  app.set_help_flag("--help", "Print this help");  // -h is the host
  app.add_option("-d,--dbname", address.dbname, "Database or connection string")->group(group);
  app.add_option("-h,--host", address.host, "Host or socket folder")->group(group);
  app.add_option("-p,--port", address.port, "Port")->group(group);
  app.add_option("-U,--username", address.user, "Role")->group(group);
}

void add_feed_options(CLI::App& app, stdw::FeedOptions& feed) {
  const auto add = [&](const char* name, std::string& value, const char* help) {
    app.add_option(name, value, help)->group("Reading the feed");
  };
  add("--id", feed.columns.id, "Column of the object's id, by name or number, or none");
  add("--time", feed.columns.time, "Column of the time, or none to keep the file's order");
  add("--x", feed.columns.x, "Column of the longitude or x");
  add("--y", feed.columns.y, "Column of the latitude or y");
  add("--radius", feed.columns.radius, "Column of a radius in the units of x and y, or none");
  add("--speed", feed.columns.speed, "Column of the speed, or none");
  add("--course", feed.columns.course, "Column of the course or heading, or none");
  add("--encoding", feed.encoding, "Such as CP1250; detected if left out");
  app.add_option_function<std::string>(
         "--date-order",
         [&feed](const std::string& order) {
           feed.date_order =
               order == "dmy" ? stdw::DateOrder::kDayFirst : stdw::DateOrder::kMonthFirst;
         },
         "How to read 01/02/2024")
      ->check(CLI::IsMember({"dmy", "mdy"}))
      ->group("Reading the feed");
  app.add_option_function<std::string>(
         "--decimal",
         [&feed](const std::string& mark) {
           feed.decimal = mark == "comma" ? stdw::DecimalMark::kComma : stdw::DecimalMark::kPoint;
         },
         "The decimal mark")
      ->check(CLI::IsMember({"point", "comma"}))
      ->group("Reading the feed");
  app.add_flag("--skip-bad", feed.skip_bad, "Leave out broken rows instead of stopping")
      ->group("Reading the feed");
}

void add_replay_options(CLI::App& app, bench::ReplayCommand& command) {
  bench::ReplayOptions& options = command.options;
  auto* file = app.add_option("FILE", command.file, "A CSV feed; - for standard input");
  auto* demo = app.add_flag("--demo", command.demo, "Play a generated fleet")->excludes(file);
  app.add_option("--objects", command.demo_objects, "Size of that fleet")
      ->check(between(1, 2e6))
      ->needs(demo)
      ->capture_default_str();
  app.add_flag("--geography", options.geography, "Store longitude and latitude as geography");
  app.add_flag("--json", command.json, "Print one JSON object");
  app.add_flag("--check", command.check, "Only read the feed, and print it as it was understood");
  app.option_defaults()->always_capture_default();
  app.add_option("--batch", options.batch, "Most reports in a statement")->check(between(1, 1e6));
  app.add_option("--stops", options.stops, "How often to pause for four queries")
      ->check(between(1, 1e6));
  app.add_option("--warm-up", options.warm_up, "Percent of the feed played before timing starts")
      ->check(between(0, 99));
  app.add_option("--fillfactor", options.fillfactor, "Of all tables")->check(between(10, 100));
  command.feed.motion = true;
  add_feed_options(app, command.feed);
  add_connection_options(app, command.address);
}

void add_output_options(CLI::App& app, bench::Outputs& outputs) {
  const std::string group = "Output (- is standard output)";
  app.add_option("--html", outputs.html, "File for the report with charts")->group(group);
  app.add_option("--svg", outputs.svg, "File for the headline chart")->group(group);
  app.add_option("--markdown", outputs.markdown, "File for the tables")->group(group);
  app.add_flag("--plans", outputs.plans, "Also print which scan answered each query")->group(group);
}

// Gives a function that adds an option whose values must lie between two bounds.
auto number_adder(CLI::App& app) {
  return [&app](const char* name, auto& value, double low, double high, const char* help) {
    return app.add_option(name, value, help)->check(between(low, high));
  };
}

void add_run_options(CLI::App& app, bench::RunCommand& command) {
  bench::RunPlan& plan = command.plan;
  app.add_option("--profile", "Sets the defaults of the other options; quick if left out")
      ->check(CLI::IsMember(bench::profile_names()));
  app.option_defaults()->always_capture_default();
  const auto list = [&](const char* name, auto& values, const char* help) {
    return app.add_option(name, values, help)->delimiter(',');
  };
  const auto number = number_adder(app);
  list("--workloads", plan.workloads, "cars, regions, city, walkers, teleport, or stdw scenarios");
  list("--spaces", plan.spaces, "")
      ->check(CLI::IsMember({"planar", "lonlat", "utm", "geography", "3d"}));
  list("--contenders", plan.contenders, "gist always takes part")
      ->check(CLI::IsMember(
          std::vector<std::string>(bench::kKindNames.begin(), bench::kKindNames.end())));
  app.add_flag("--redis", plan.redis, "Add Redis's GEOADD, on a redis-server started for the run");
  list("--measures", plan.measures, "Batched updates are always measured")
      ->check(CLI::IsMember(bench::measure_names()));
  auto* objects = number("--objects", plan.objects, 100, bench::Fleet::kMaxObjects, "In a table");
  objects->each([&plan](const std::string&) { plan.outgrow = 0; });
  number("--outgrow", plan.outgrow, 0.01, 1000, "Make each table this many times shared_buffers")
      ->excludes(objects);
  app.add_flag("--checkpoints", plan.checkpoints, "Charge a checkpoint after each timed move");
  number("--moves", plan.warm_moves, 0, 1e4, "Moves of each object before timing starts");
  number("--timed-moves", plan.timed_moves, 1, 1e4, "Moves that are timed");
  number("--vacuum-every", plan.vacuum_every, 1, 1e4, "Moves between vacuums");
  number("--maintain-every", plan.maintain_every, 1, 1e4,
         "Moves between examinations of the layers");
  number("--max-lag", plan.flush_every, 1, 86400, "Of the filter, in seconds; a move takes one");
  number("--batch", plan.batch, 2, 1e6, "Rows in a batched statement");
  number("--single-writes", plan.single_writes, 10, 1e8, "Rows in a measure of single writes");
  number("--clients", plan.clients, 1, 64, "Writers at once, in the measure \"clients\"");
  number("--queries", plan.queries, 1, 1e7, "Queries in a measure; fewer if answers are large");
  list("--windows", plan.windows, "Percent of the world")->check(between(1e-9, 100));
  list("--neighbours", plan.neighbours, "k of the kNN queries")->check(between(1, 1e6));
  list("--predicates", plan.predicates, "")->check(CLI::IsMember({"box", "exact", "within"}));
  app.add_option("--plan-cache-mode", plan.plan_cache_mode, "For reads")
      ->check(CLI::IsMember({"auto", "force_generic_plan", "force_custom_plan"}));
  number("--fillfactor", plan.fillfactor, 10, 100, "Of all tables");
  app.add_option("--grid", plan.grid, "Divisions for lss-fixed, such as 125s,1");
  app.add_option("--seed", plan.seed, "Of the workloads and the queries");
  app.add_option("--json", command.outputs.json, "File for all figures")
      ->group("Output (- is standard output)");
  add_output_options(app, command.outputs);
  add_connection_options(app, command.address);
}

void add_watch_options(CLI::App& app, bench::WatchCommand& command) {
  bench::WatchPlan& plan = command.plan;
  app.add_flag("--json", command.json, "Print one JSON object")->group("Output");
  app.option_defaults()->always_capture_default();
  const auto number = number_adder(app);
  app.add_option("--measures", plan.measures, "")
      ->delimiter(',')
      ->check(CLI::IsMember(bench::WatchPlan::all_measures()));
  number("--objects", plan.objects, 100, 2e6, "Cars");
  number("--fences", plan.fences, 1, 1e6, "");
  number("--many-fences", plan.many_fences, 1, 1e7, "Smaller ones, that give as many events");
  number("--distance", plan.distance, 1e-3, 1e4, "Of the measure \"pairs\"");
  number("--k", plan.k, 1, 99, "Of the measure \"nearest\"");
  number("--moves", plan.warm_moves, 0, 1e4, "Moves of each object before timing starts");
  number("--timed-moves", plan.timed_moves, 1, 1e4, "Among the fences");
  number("--answers", plan.answers, 1, 1e4, "Timed in each measure against asking again");
  number("--batch", plan.batch, 2, 1e6, "Rows in a statement, among the fences");
  app.add_option("--seed", plan.seed, "Of the cars and the fences");
  add_connection_options(app, command.address);
}

void add_courses_options(CLI::App& app, bench::CoursesCommand& command) {
  bench::CoursePlan& plan = command.plan;
  app.add_flag("--json", command.json, "Print one JSON object")->group("Output");
  app.option_defaults()->always_capture_default();
  const auto number = number_adder(app);
  app.add_option("--measures", plan.measures, "")
      ->delimiter(',')
      ->check(CLI::IsMember(bench::CoursePlan::all_measures()));
  number("--objects", plan.objects, 100, 1e6, "Flights in a square of 1,000")->delimiter(',');
  number("--scales", plan.scales, 1, 100, "Times as many flights, on times the area")
      ->delimiter(',');
  number("--moves", plan.pace.warm_moves, 0, 1e4, "Courses of each flight before timing starts");
  number("--timed-moves", plan.pace.timed_moves, 1, 1e4, "Of the measure \"updates\"");
  number("--batch", plan.pace.batch, 2, 1e6, "Most rows in a statement of that measure");
  number("--queries", plan.queries, 1, 1e6, "Of each kind");
  number("--distance", plan.distance, 1e-3, 1e3, "Of the join and the range query");
  number("--seconds", plan.seconds, 1, 86400, "On the simulated clock, in each experiment");
  number("--asking-time", plan.asking_time, 0, 1e6,
         "Real seconds after which a way of asking again stops");
  app.add_option("--seed", plan.seed, "Of the flights and the queries");
  add_connection_options(app, command.address);
}

// The profile gives the other options their defaults, so it is read ahead of them.
bench::RunPlan chosen_profile(int argc, char** argv) {
  std::string name = "quick";
  CLI::App early;
  early.allow_extras()->set_help_flag();
  early.add_option("--profile", name)->check(CLI::IsMember(bench::profile_names()));
  try {
    early.parse(argc, argv);
  } catch (const CLI::ParseError&) {
    name = "quick";  // the full parser makes the complaint
  }
  return bench::profile(name);
}

// For the record; how the server was reached is left out, as it may hold a password.
std::string recorded_command(const CLI::App& run) {
  std::string text = "lss-bench " + run.get_name();
  for (const CLI::Option* option : run.get_options()) {
    if (option->count() > 0 && option->get_group() == "Options") {
      text += " " + option->get_name();
      if (option->get_expected_min() > 0) {
        text += " " + CLI::detail::join(option->results(), ",");
      }
    }
  }
  return text;
}

int dispatch(int argc, char** argv) {
  bench::ReplayCommand replay;
  bench::RunCommand run;
  bench::WatchCommand watch;
  bench::CoursesCommand courses;
  bench::ReportCommand report;
  run.plan = chosen_profile(argc, argv);

  CLI::App app("Compares LSS with GiST, in scratch tables that it removes again.", "lss-bench");
  app.set_version_flag("--version", "lss-bench " LSS_VERSION);
  app.require_subcommand(1);
  auto* replay_app = app.add_subcommand("replay", "Play a CSV position feed");
  auto* run_app = app.add_subcommand("run", "Run the benchmark on generated workloads");
  auto* watch_app =
      app.add_subcommand("watch", "Compare watches with triggers and with asking again");
  auto* courses_app =
      app.add_subcommand("courses", "Compare queries and watches on courses with GiST");
  auto* report_app = app.add_subcommand("report", "Show the results that runs saved with --json");
  add_replay_options(*replay_app, replay);
  add_run_options(*run_app, run);
  add_watch_options(*watch_app, watch);
  add_courses_options(*courses_app, courses);
  report_app->add_option("FILE", report.files, "One or several")->required();
  add_output_options(*report_app, report.outputs);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kExitError;
  }
  run.command_line = recorded_command(*run_app);
  watch.command_line = recorded_command(*watch_app);
  courses.command_line = recorded_command(*courses_app);
  const bool right = *replay_app    ? execute(replay)
                     : *run_app     ? execute(run)
                     : *watch_app   ? execute(watch)
                     : *courses_app ? execute(courses)
                                    : execute(report);
  return right ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return dispatch(argc, argv);
  } catch (const bench::Interrupted& interrupt) {
    std::fputs("lss-bench: interrupted\n", stderr);
    return 128 + interrupt.signal;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "lss-bench: %s\n", error.what());
    return kExitError;
  }
}

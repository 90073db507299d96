#include "stdw/commands.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "stdw/courses/reckon.h"
#include "stdw/draw/model.h"
#include "stdw/draw/picture.h"
#include "stdw/error.h"
#include "stdw/feed/text.h"
#include "stdw/io/read_tracks.h"
#include "stdw/io/write_courses.h"
#include "stdw/io/write_data.h"
#include "stdw/io/write_workload.h"
#include "stdw/recording.h"
#include "stdw/setting.h"

namespace stdw {
namespace {

// More would paint a picture solid, so a larger scenario is sampled unless --objects is given.
constexpr std::size_t kObjectsInPicture = 5000;
constexpr std::size_t kObjectsInModel = 1000;

bool has_key(const Request& request, std::string_view name) {
  return std::ranges::count(request.keys, name, &Request::Key::name) > 0;
}

Scenario scenario_of(const Request& request) {
  Scenario scenario;
  if (!request.scenario.empty()) {
    scenario = load_scenario(request.scenario);
  }
  for (const Request::Key& key : request.keys) {
    set_key(scenario, key.name, key.value, key.flag);
  }
  return scenario;
}

Tracks read_input(const Request& request) {
  Tracks tracks = read_tracks(request.input, request.feed);
  for (const std::string& note : tracks.notes) {
    fmt::print(stderr, "stdw: {}\n", note);
  }
  if (tracks.skipped > 0) {
    fmt::print(stderr, "stdw: left out {} broken rows\n", tracks.skipped);
  }
  return tracks;
}

// What the user has left open is taken from the feed: all its objects, each about as often as it
// reports.
void fit_to_feed(const Request& request, const Tracks& tracks, Scenario& scenario) {
  WorkloadPlan& plan = scenario.workload;
  if (!has_key(request, "objects")) {
    scenario.objects = tracks.objects;
  }
  if (request.scenario.empty() && !has_key(request, "loads") && plan.modifications == 0) {
    plan.modifications = tracks.ids.size() / tracks.objects;
  }
  const std::uint64_t later = plan.inserts * plan.loads;
  if (plan.modifications == 0 && !plan.start_inserts && later <= scenario.objects) {
    plan.start_inserts = scenario.objects - later;
  }
}

void write_flights(const Request& request, Output& output) {
  const double end = request.flights.start + request.duration;
  if (end > kLatestTime) {
    throw Error("the flights would go on past the year 9999; check --start and --duration");
  }
  Flights flights(request.flights);
  CourseWriter writer(output, {}, request.fixes.srid.value_or(0));
  while (flights.next_time() < end) {
    writer.write(flights.next());
  }
}

// Returns the notes for the user.
std::vector<std::string> write_feed_courses(const Request& request, Output& output) {
  FeedOptions reading = request.feed;
  FixOptions fixing = request.fixes;
  reading.columns.radius = "none";
  reading.motion = fixing.motion = !request.simplifies;
  fixing.skip_bad = reading.skip_bad;
  const Feed feed = read_feed(request.input, reading);
  Fixes fixes = fixes_of(feed, fixing);
  if (feed.guessed_encoding) {
    fixes.notes.emplace_back("read the feed as Windows-1252; --encoding names another");
  }
  CourseWriter writer(output, feed.objects, fixes.srid);
  const auto write = [&](const Course& course) { writer.write(course); };
  if (!request.simplifies) {
    reckon(fixes, request.horizon, write);
  } else if (const std::size_t alone = simplify(fixes, request.simplification, write); alone > 0) {
    if (alone == fixes.all.size()) {
      throw Error("no track has two reports to make a course of; check --id and --max-gap");
    }
    fixes.notes.push_back(fmt::format("left out {} tracks of a single report", alone));
  }
  return std::move(fixes.notes);
}

}  // namespace

void run_data(const Request& request) {
  Generator generator(scenario_of(request));
  Output output(request.output);
  write_data(generator, request.format, output);
  output.close();
}

void run_workload(const Request& request) {
  Scenario scenario = scenario_of(request);
  Output output(request.output);
  if (request.input.empty()) {
    Generator generator(scenario);
    write_workload(generator, scenario, {}, request.format, output);
  } else {
    Recording recording(read_input(request), has_key(request, "decimals")
                                                 ? std::optional(scenario.decimals)
                                                 : std::nullopt);
    fit_to_feed(request, recording.tracks(), scenario);
    write_workload(recording, scenario, recording.tracks().names, request.format, output);
  }
  output.close();
}

void run_courses(const Request& request) {
  Output output(request.output);
  if (!request.input.empty()) {
    for (const std::string& note : write_feed_courses(request, output)) {
      fmt::print(stderr, "stdw: {}\n", note);
    }
  } else if (request.scenario == "flights") {
    write_flights(request, output);
  } else {
    throw Error("give either the word flights, or a feed with --input");
  }
  output.close();
}

void run_draw(const Request& request) {
  const std::string path = feed::lower(request.output);
  const bool is_model = path.ends_with(".glb");
  if (path == "-" ? isatty(STDOUT_FILENO) != 0 : !is_model && !path.ends_with(".png")) {
    throw Error("name the file to draw with -o: NAME.png for a picture, NAME.glb for a 3-D scene");
  }
  const auto generate = [&] {
    Scenario scenario = scenario_of(request);
    const std::size_t most = is_model ? kObjectsInModel : kObjectsInPicture;
    if (!has_key(request, "objects") && scenario.objects > most) {
      fmt::print(stderr, "stdw: drawing {} of the {} objects; --objects sets how many\n", most,
                 scenario.objects);
      scenario.objects = most;
    }
    Generator generator(scenario);
    return Scene(generator);
  };
  const Scene scene = request.input.empty() ? generate() : Scene(read_input(request));
  Output output(request.output);
  output.put(is_model ? draw_model(scene, request.colouring)
                      : draw_picture(scene, request.colouring, request.pixels));
  output.close();
}

void run_scenarios(const Request& request) {
  const std::vector<std::string> names = shipped_scenarios();
  Output output(request.output);
  if (request.scenario.empty()) {
    for (const std::string& name : names) {
      output.put(fmt::format("{:14}{}\n", name, load_scenario(name).description));
    }
  } else if (const auto text = shipped_scenario_text(request.scenario)) {
    output.put(*text);
  } else {
    throw Error(fmt::format(
        "there is no scenario {}{}", feed::shown(request.scenario),
        suggestion(request.scenario, std::vector<std::string_view>(names.begin(), names.end()))));
  }
  output.close();
}

}  // namespace stdw

// lss-map-demo: fills an empty database with a generated city or a recorded feed, and keeps it
// moving.
#include <fmt/core.h>

#include <thread>

#include "map/demo/city.h"
#include "map/demo/player.h"
#include "map/flags.h"
#include "stdw/courses/flags.h"
#include "stdw/error.h"
#include "stdw/feed/text.h"

namespace lssmap::demo {
namespace {

constexpr std::chrono::milliseconds kStep{250};

struct Command {
  std::string file;
  std::string fences;
  int bikes = 400;
  bool check = false;
  PlayOptions play;
  stdw::FeedOptions feed;
  stdw::FixOptions fix;
  bench::Address address;
};

template <typename Value>
Flags::Setter one_of(const char* flag, Value& value, const char* word, Value meaning,
                     const char* other_word, Value other_meaning) {
  return [=, &value](const std::string& given) {
    if (given != word && given != other_word)
      throw stdw::Error(fmt::format("{} takes {} or {}", flag, word, other_word));
    value = given == word ? meaning : other_meaning;
  };
}

void add_feed_flags(Flags& flags, stdw::FeedOptions& feed, stdw::FixOptions& fix) {
  flags.add_text("id", "COLUMN", "Of the object's id", feed.columns.id);
  flags.add_text("time", "COLUMN", "Of the time", feed.columns.time);
  flags.add_text("x", "COLUMN", "Of the longitude or x", feed.columns.x);
  flags.add_text("y", "COLUMN", "Of the latitude or y", feed.columns.y);
  flags.add_text("radius", "COLUMN", "Of a radius in the units of x and y, or none",
                 feed.columns.radius);
  flags.add_text("encoding", "NAME", "Such as CP1250; detected if left out", feed.encoding);
  flags.add("date-order", "dmy|mdy", "How to read 01/02/2024",
            one_of("--date-order", feed.date_order, "dmy", stdw::DateOrder::kDayFirst, "mdy",
                   stdw::DateOrder::kMonthFirst));
  flags.add("decimal", "point|comma", "The decimal mark",
            one_of("--decimal", feed.decimal, "point", stdw::DecimalMark::kPoint, "comma",
                   stdw::DecimalMark::kComma));
  flags.add("coordinates", "KIND", "degrees or planar",
            one_of("--coordinates", fix.coordinates, "degrees", stdw::Coordinates::kDegrees,
                   "planar", stdw::Coordinates::kPlanar));
  flags.add("time-unit", "UNIT", "seconds or days, for times that are numbers",
            one_of("--time-unit", fix.time_unit, "seconds", stdw::TimeUnit::kSeconds, "days",
                   stdw::TimeUnit::kDays));
  flags.add("srid", "N", "Of x and y", [&](const std::string& text) {
    fix.srid = static_cast<int>(stdw::number_flag("--srid", text, 0, 998999, true));
  });
  flags.add("skip-bad", nullptr, "Leave out broken rows of the feed",
            [&](const std::string&) { feed.skip_bad = fix.skip_bad = true; });
}

Command parse(int argc, char** argv) {
  Command command;
  PlayOptions& play = command.play;
  Flags flags(
      "lss-map-demo",
      "Usage: lss-map-demo [OPTION...] [FEED]\n"
      "Makes tables and watches in an empty database with lss, prints a layout for lss-map, and\n"
      "keeps them moving: a generated city, or a CSV feed with an id, a time and a position.");
  flags.add("bikes", "N", "In the city (400)", [&](const std::string& text) {
    command.bikes = static_cast<int>(stdw::number_flag("--bikes", text, 1, 1e6, true));
  });
  flags.add_text("fences", "FILE", "For the feed: CSV with a column of WKT, or GeoJSON",
                 command.fences);
  flags.add("rate", "N", "Play this many times faster than the feed was recorded",
            [&](const std::string& text) {
              play.rate = stdw::number_flag("--rate", text, 0.01, 1e9, false);
            });
  flags.add("from", "TIME", "Begin with the reports of this time",
            [&](const std::string& text) { play.from = stdw::time_flag("--from", text); });
  flags.add("distance", "N", "Of the watch too_close: metres, or the units of x and y",
            [&](const std::string& text) {
              play.distance = stdw::number_flag("--distance", text, 0, 1e9, false);
            });
  flags.add("check", nullptr, "Only print the files as they were understood",
            [&](const std::string&) { command.check = true; });
  add_feed_flags(flags, command.feed, command.fix);
  flags.add_connection(command.address);
  const std::vector<std::string> files = flags.parse(argc, argv);
  if (files.size() > 1) throw stdw::Error("there can be only one feed; fences go after --fences");
  if (!files.empty()) command.file = files[0];
  if (files.empty() && (command.check || !command.fences.empty()))
    throw stdw::Error("--fences and --check need a feed");
  return command;
}

// Null after --check.
std::unique_ptr<Show> load_feed(const Command& command, bench::Connection& db) {
  const stdw::Feed feed = stdw::read_feed(command.file, command.feed);
  const stdw::Fixes fixes = stdw::fixes_of(feed, command.fix);
  for (const std::string& note : fixes.notes) fmt::print(stderr, "lss-map-demo: {}\n", note);
  std::vector<Fence> fences;
  if (!command.fences.empty())
    fences = read_fences(db, command.fences, command.feed.encoding, fixes.srid, fixes.degrees);
  if (!command.check) return make_player(feed, fixes, std::move(fences), command.play);

  for (const stdw::Fix& fix : fixes.all) {
    fmt::print("report {} {} {} {}\n", stdw::feed::shown(feed.objects[fix.object]), fix.at.time,
               fix.at.x, fix.at.y);
  }
  for (const Fence& fence : fences) {
    fmt::print("fence {} {}\n", stdw::feed::shown(fence.name),
               db.run_once("SELECT ST_AsText($1::text)", {fence.geometry}).text());
  }
  return nullptr;
}

double now() {
  return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
}

void play(Command command) {
  bench::catch_interrupts();
  bench::Connection db(command.address);
  const std::unique_ptr<Show> show =
      command.file.empty() ? make_city(command.bikes) : load_feed(command, db);
  if (!show) return;
  db.run("BEGIN");
  const std::string layout = show->set_up(db, now());
  db.run("COMMIT");
  show->advance(db, now());
  fmt::print("{}\n", layout);
  std::fflush(stdout);
  for (;;) {
    const auto next = std::chrono::steady_clock::now() + kStep;
    bench::throw_if_interrupted();
    show->advance(db, now());
    std::this_thread::sleep_until(next);
  }
}

}  // namespace
}  // namespace lssmap::demo

int main(int argc, char** argv) {
  try {
    lssmap::demo::play(lssmap::demo::parse(argc, argv));
    return 0;
  } catch (const bench::Interrupted&) {
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "lss-map-demo: %s\n", error.what());
    return 2;
  }
}

// lss-map: shows the tables and watches of a database in a browser, as they change.
#include <fmt/core.h>
#include <semaphore.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>

#include "map/flags.h"
#include "map/web/site.h"
#include "stdw/courses/flags.h"
#include "stdw/error.h"
#include "stdw/feed/text.h"

namespace lssmap {
namespace {

constexpr std::size_t kConnectionsPerViewer = 8;  // a browser keeps up to six
constexpr std::size_t kSpareConnections = 32;

struct Command {
  std::vector<std::string> names;
  std::string listen = "127.0.0.1:8080";
  std::string token;
  std::vector<std::string> hosts;
  PageOptions page;
  Limits limits;
  bench::Address address;
};

Command parse(int argc, char** argv) {
  Command command;
  if (const char* token = std::getenv("LSS_MAP_TOKEN")) command.token = token;
  Limits& limits = command.limits;
  Flags flags(
      "lss-map",
      "Usage: lss-map [OPTION...] [TABLE_OR_WATCH...]\n"
      "Shows tables, views and watches in a browser, as they change. With no names, it offers\n"
      "all that the role may see. It connects as psql does, and only reads.");
  flags.add_text("listen", "HOST:PORT",
                 "Where to serve (127.0.0.1:8080); the port 0 takes a free one", command.listen);
  flags.add_text("token", "TEXT", "What viewers must have; better set LSS_MAP_TOKEN",
                 command.token);
  flags.add("allow-host", "NAME", "A further host name of this server; may be repeated",
            [&](const std::string& name) { command.hosts.push_back(name); });
  flags.add("tiles", "URL", "A base map, with {z}, {x} and {y} in its URL",
            [&](const std::string& url) {
              tile_source(url);
              command.page.tiles = url;
            });
  flags.add_text("attribution", "TEXT", "The credit that the base map asks for",
                 command.page.attribution);
  flags.add_text("layout", "TEXT", "The first sheet: what follows # in the page's address",
                 command.page.layout);
  flags.add(
      "interval", "SPAN", "Time between two reads of a layer (0.5s)",
      [&](const std::string& text) { limits.interval = stdw::span_flag("--interval", text); });
  flags.add(
      "forecast", "SPAN", "How far the forecast looks ahead (5min)",
      [&](const std::string& text) { limits.forecast = stdw::span_flag("--forecast", text); });
  flags.add("max-rows", "N", "Rows of a layer in view, past which it shows density (100000)",
            [&](const std::string& text) {
              limits.rows =
                  static_cast<std::size_t>(stdw::number_flag("--max-rows", text, 1, 1e6, true));
            });
  flags.add("max-viewers", "N", "Pages that may be open at once (64)",
            [&](const std::string& text) {
              limits.viewers =
                  static_cast<std::size_t>(stdw::number_flag("--max-viewers", text, 1, 1000, true));
            });
  flags.add_connection(command.address);
  command.names = flags.parse(argc, argv);
  return command;
}

// Asks for the password, if one is needed, while there is one thread.
void check_connection(bench::Address& address) {
  try {
    const bench::Connection first(address, false);
  } catch (const DatabaseError& error) {
    throw stdw::Error(
        error.summary +
        "\nName the database as for psql: with -d, -h, -p and -U, or PGHOST and the like."
        " `make map` starts one of its own.");
  }
}

sem_t stop_asked;

// The same signal a second time ends the program at once.
void catch_stops() {
  sem_init(&stop_asked, 0, 0);
  struct sigaction action {};
  action.sa_handler = [](int) { sem_post(&stop_asked); };
  action.sa_flags = SA_RESTART | SA_RESETHAND;
  for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
}

void serve(Command command) {
  Listener listener(command.listen);
  const Gate gate(listener, command.token, command.hosts);
  check_connection(command.address);

  std::signal(SIGPIPE, SIG_IGN);

  Hub hub(command.address, command.limits, command.names);
  const auto catalog = hub.source().catalog.get();
  if (!catalog->unknown.empty()) {
    throw stdw::Error(fmt::format(
        "{} is no watch, and no table or view with a geometry or geography that this role may read"
        " in the database {}; without names, lss-map offers all that there is",
        stdw::feed::shown(catalog->unknown[0]), stdw::feed::shown(catalog->database)));
  }
  Site site(hub, gate, command.page);
  const HttpServer server(listener.open(),
                          command.limits.viewers * kConnectionsPerViewer + kSpareConnections,
                          [&site](const Request& request) { return site.serve(request); });
  catch_stops();
  const bool is_everywhere = listener.host() == "0.0.0.0" || listener.host() == "[::]";
  fmt::print("http://{}:{}/{}\n", is_everywhere ? "localhost" : listener.host(), listener.port(),
             command.token.empty() ? "" : "?token=" + command.token);
  std::fflush(stdout);
  fmt::print(stderr, "Open that address in a browser. Ctrl-C stops lss-map.\n");
  while (sem_wait(&stop_asked) != 0) continue;
  // A database that does not answer would keep the threads that wait for it.
  std::signal(SIGALRM, [](int) { std::_Exit(0); });
  alarm(kSilentSeconds);
  hub.close();
}

}  // namespace
}  // namespace lssmap

int main(int argc, char** argv) {
  try {
    lssmap::serve(lssmap::parse(argc, argv));
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "lss-map: %s\n", error.what());
    return 2;
  }
}

// What lss-map holds to. docs/lss-map.md states each of these.
#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>

namespace lssmap {

// Those that have a flag.
struct Limits {
  std::size_t rows = 100'000;  // of a layer in a window; past it, the window shows density
  std::size_t viewers = 64;
  double interval = 0.5;  // seconds between two reads of a layer, at least
  double forecast = 300;  // seconds ahead
};

constexpr std::size_t kMaxVertices = 2'000'000;  // as Limits::rows
constexpr std::size_t kMaxSlots = 96;            // layers and event lists of one viewer
constexpr std::size_t kMaxFeeds = 256;           // different ones, of all viewers
constexpr std::size_t kMaxForecast = 200;        // rows for a watch
constexpr std::size_t kMaxRequestBytes = 64 << 10;
constexpr int kMaxLabel = 80;     // characters
constexpr int kMaxValue = 2'000;  // characters of a column in a row that is shown
constexpr int kStatementSeconds = 20;
constexpr int kQuickSeconds = 2;  // a statement that takes longer gets only half of the connections
constexpr int kSilentSeconds = 3;    // for which an answer of the database may be overdue
constexpr int kStalledSeconds = 30;  // for which a browser may take and send nothing

// A request that is not served, with its HTTP status.
struct Refusal : std::runtime_error {
  Refusal(int code, const std::string& why) : std::runtime_error(why), status(code) {}
  int status;
};

}  // namespace lssmap

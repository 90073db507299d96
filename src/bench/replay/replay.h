// Plays a position feed into three tables (no spatial index, GiST, LSS) and compares them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bench/db/connection.h"
#include "stdw/feed/feed.h"

namespace bench {

struct ReplayOptions {
  bool geography = false;
  int fillfactor = 80;
  std::size_t batch = 1000;  // the most reports in a statement
  std::size_t stops = 200;   // how often the feed pauses for queries
  double warm_up = 20;       // the percentage of the feed that is played but not timed
};

// Figures that nothing was measured for are NaN.
struct ReplayTable {
  std::string name;
  double updates_per_second = 0;  // with upkeep
  double upkeep_share = 0;        // of the time
  double hot_share = 0;
  double wal_bytes_per_update = 0;
  double index_bytes = 0;
};

struct ReplayReads {
  std::string name;
  double range_ms = 0;
  double knn_ms = 0;
};

// What became of the reports that went through the inbox, as lss.tracked counts them.
struct ReplayInbox {
  std::string left_out;  // why none did, or else empty
  std::size_t absorbed = 0;
  std::size_t written = 0;
  std::size_t late = 0;
  std::size_t pending = 0;  // objects, before the last flush
  std::size_t mismatches = 0;
};

struct ReplayResult {
  std::size_t reports = 0;
  std::size_t objects = 0;
  std::size_t skipped = 0;
  std::size_t timed_updates = 0;
  std::size_t queries = 0;
  std::size_t checks = 0;
  std::size_t mismatches = 0;
  std::vector<std::string> examples;
  std::vector<ReplayTable> tables;   // none, gist, lss
  std::vector<ReplayReads> reads;    // the same, then lss by clause
  std::optional<ReplayInbox> inbox;  // if the feed has a speed or a course
};

// Throws FeedError for a report that cannot be played. For FeedOptions::check.
void check_coordinates(const stdw::FeedReport& report, bool geography);

// Reports between two rounds of upkeep: two moves of every object, but no fewer than a server would
// let pass on a small table.
std::size_t upkeep_period(const stdw::Feed& feed);

ReplayResult replay(const stdw::Feed& feed, const ReplayOptions& options, const Address& address);

// One line on the feed, and the comparison, for the terminal.
std::string describe(const stdw::Feed& feed);
std::string to_text(const ReplayResult& result);

}  // namespace bench

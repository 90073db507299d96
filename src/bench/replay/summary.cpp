// What a replay prints.
#include <fmt/core.h>

#include <cmath>
#include <functional>

#include "bench/replay/replay.h"
#include "bench/report/table.h"
#include "stdw/feed/text.h"

namespace bench {

std::string describe(const stdw::Feed& feed) {
  using stdw::feed::shown;
  const stdw::FeedColumns& columns = feed.columns;
  std::string text = fmt::format("{} reports of {} objects", whole(feed.reports.size()),
                                 whole(feed.objects.size()));
  if (!columns.id.empty()) {
    text +=
        fmt::format(" (id {}, time {}, x {}, y {}{})", shown(columns.id),
                    columns.time.empty() ? "in file order" : shown(columns.time), shown(columns.x),
                    shown(columns.y), feed.has_radius() ? ", radius " + shown(columns.radius) : "");
  }
  if (feed.skipped > 0) {
    text += fmt::format("; {} broken rows skipped", whole(feed.skipped));
  }
  if (feed.guessed_encoding) {
    text += ".\nThe file is not Unicode and was read as Windows-1252; --encoding names another";
  }
  return text + ".\n";
}

std::string to_text(const ReplayResult& result) {
  constexpr std::size_t kSmallFleet = 5000;
  const auto& tables = result.tables;
  const auto& reads = result.reads;
  const auto ratio = [](double lss, double gist) {
    return std::isfinite(lss / gist) ? rounded(lss / gist) : "";
  };
  Table table{"", {"", "no index", "GiST", "LSS", "LSS ÷ GiST"}, {}};
  const auto write_row = [&](const char* label, double ReplayTable::*figure,
                             std::string (*format)(double), bool compared) {
    table.rows.push_back({label, format(tables[0].*figure), format(tables[1].*figure),
                          format(tables[2].*figure),
                          compared ? ratio(tables[2].*figure, tables[1].*figure) : ""});
  };
  const auto read_rows = [&](const char* label, double ReplayReads::*ms) {
    table.rows.push_back({label, rounded(reads[0].*ms), rounded(reads[1].*ms),
                          rounded(reads[2].*ms), ratio(reads[2].*ms, reads[1].*ms)});
    table.rows.push_back(
        {"  by clause", "", "", rounded(reads[3].*ms), ratio(reads[3].*ms, reads[1].*ms)});
  };
  write_row("updates a second", &ReplayTable::updates_per_second, whole, true);
  write_row("  time in vacuum and maintenance", &ReplayTable::upkeep_share, percent, false);
  write_row("HOT updates", &ReplayTable::hot_share, percent, false);
  write_row("WAL bytes an update", &ReplayTable::wal_bytes_per_update, whole, true);
  write_row("spatial index size", &ReplayTable::index_bytes, byte_size, true);
  read_rows("range query, ms", &ReplayReads::range_ms);
  read_rows("kNN query, ms", &ReplayReads::knn_ms);

  std::string text = "\n" + table.text() +
                     fmt::format(
                         "\n{} queries, {} answers compared with the unindexed table: {} "
                         "mismatches.\n",
                         whole(result.queries), whole(result.checks), whole(result.mismatches));
  for (const std::string& example : result.examples) {
    text += "  " + example + "\n";
  }
  if (result.objects < kSmallFleet) {
    text +=
        "A table this small needs no index, so the times say little. `lss-bench replay --demo`\n"
        "plays a larger fleet.\n";
  }
  return text;
}

}  // namespace bench

// What a replay prints.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "bench/replay/replay.h"
#include "bench/report/table.h"
#include "stdw/feed/text.h"

namespace bench {
namespace {

// More is better of a rate, and less of a time or a size. Other figures only explain those.
enum class Kind { kRate, kTime, kSize, kExplanation };

struct Verdict {
  std::string winner;
  std::string margin;
};

// Empty if either figure was not measured.
Verdict judge(Kind kind, double gist, double lss) {
  constexpr double kLeastLead = 1.05;
  if (kind == Kind::kExplanation || !std::isnormal(lss / gist)) {
    return {};
  }
  const double lead = std::max(lss / gist, gist / lss);
  if (lead < kLeastLead) {
    return {"tie", ""};
  }
  const bool lss_wins = kind == Kind::kRate ? lss > gist : lss < gist;
  return {lss_wins ? "LSS wins" : "GiST wins",
          kind == Kind::kSize ? fmt::format("{:.0f}% smaller", 100 * (1 - 1 / lead))
                              : fmt::format("{:.1f} × as fast", lead)};
}

std::string inbox_text(const ReplayInbox& inbox, const ReplayResult& result) {
  if (!inbox.left_out.empty()) {
    return fmt::format("The inbox is left out: {}\n", inbox.left_out);
  }
  // Of several reports of an object that one statement would write, only the last is counted.
  const std::size_t superseded =
      result.reports - std::min(result.reports, inbox.absorbed + inbox.written + inbox.late);
  return fmt::format(
      "Through the inbox: {} reports absorbed, {} written, {} late, {} superseded in their batch.\n"
      "Live view and flushed table compared with the last reports of {} objects: {} mismatches.\n",
      whole(inbox.absorbed), whole(inbox.written), whole(inbox.late), whole(superseded),
      whole(result.objects), whole(inbox.mismatches));
}

}  // namespace

std::string describe(const stdw::Feed& feed) {
  using stdw::feed::shown;
  const stdw::FeedColumns& columns = feed.columns;
  std::string text = fmt::format("{} reports of {} objects", whole(feed.reports.size()),
                                 whole(feed.objects.size()));
  if (!columns.x.empty()) {
    const auto optional = [](const char* role, const std::string& column) {
      return column.empty() ? "" : fmt::format(", {} {}", role, shown(column));
    };
    text += fmt::format(" (id {}, time {}, x {}, y {}{}{}{})",
                        columns.id.empty() ? "none" : shown(columns.id),
                        columns.time.empty() ? "in file order" : shown(columns.time),
                        shown(columns.x), shown(columns.y), optional("radius", columns.radius),
                        optional("speed", columns.speed), optional("course", columns.course));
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
  Table table{"", {"", "no index", "GiST", "LSS", "LSS vs GiST", ""}, {}};
  const auto write_row = [&](const char* label, double ReplayTable::*figure,
                             std::string (*format)(double), Kind kind) {
    const Verdict verdict = judge(kind, tables[1].*figure, tables[2].*figure);
    table.rows.push_back({label, format(tables[0].*figure), format(tables[1].*figure),
                          format(tables[2].*figure), verdict.winner, verdict.margin});
  };
  const auto read_rows = [&](const char* label, double ReplayReads::*ms) {
    const Verdict plain = judge(Kind::kTime, reads[1].*ms, reads[2].*ms);
    table.rows.push_back({label, rounded(reads[0].*ms), rounded(reads[1].*ms),
                          rounded(reads[2].*ms), plain.winner, plain.margin});
    const Verdict clause = judge(Kind::kTime, reads[1].*ms, reads[3].*ms);
    table.rows.push_back(
        {"  by clause builder", "", "", rounded(reads[3].*ms), clause.winner, clause.margin});
  };
  write_row("updates a second", &ReplayTable::updates_per_second, whole, Kind::kRate);
  write_row("  spent on upkeep", &ReplayTable::upkeep_share, percent, Kind::kExplanation);
  write_row("HOT updates", &ReplayTable::hot_share, percent, Kind::kExplanation);
  write_row("WAL bytes an update", &ReplayTable::wal_bytes_per_update, whole, Kind::kSize);
  write_row("spatial index size", &ReplayTable::index_bytes, byte_size, Kind::kSize);
  read_rows("range query, ms", &ReplayReads::range_ms);
  read_rows("kNN query, ms", &ReplayReads::knn_ms);

  std::string text = "\n" + table.text() +
                     fmt::format(
                         "\n{} queries, {} answers compared with the unindexed table: {} "
                         "mismatches.\n",
                         whole(result.queries), whole(result.checks), whole(result.mismatches));
  if (result.inbox) {
    text += inbox_text(*result.inbox, result);
  }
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

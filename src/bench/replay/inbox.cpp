#include "bench/replay/inbox.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ctime>

#include "bench/report/progress.h"

namespace bench {
namespace {

// Plain numbers may lie anywhere. The filter takes times up to 100 years ahead.
bool has_usable_times(const stdw::Feed& feed) {
  constexpr double kCentury = 100 * 360 * 86400.0;
  const auto now = static_cast<double>(std::time(nullptr));
  return feed.reports.front().time > -20 * kCentury && feed.reports.back().time < now + kCentury;
}

Change whole_report(const stdw::FeedReport& report) {
  return {report.object,
          Shape::square({report.x, report.y, 0}, report.radius),
          {report.speed, report.course, std::nullopt, std::llround(report.time * 1e6)}};
}

}  // namespace

ReplayInbox replay_through_inbox(const stdw::Feed& feed, TableLayout layout, std::size_t batch,
                                 Connection& db, Checker& checker) {
  layout.whole_reports = true;
  const Contender filter(Kind::kFilterCopy, layout);
  ReplayInbox result;
  result.left_out = has_usable_times(feed)
                        ? filter.obstacle(db)
                        : "read as seconds since 1970, the feed's times are too far from today";
  if (!result.left_out.empty()) {
    return result;
  }
  filter.create_table(db);
  filter.build_index(db);
  // A simulated feed may be dated in the future.
  db.run(fmt::format("SELECT lss.track('{}', max_ahead => '100 years')", filter.table()));

  const WriteEncoder encoder(db, layout.space, true);
  const std::size_t total = feed.reports.size();
  std::vector<Change> latest(feed.objects.size());
  std::size_t next_upkeep = 250;
  Progress progress("Replaying through the inbox");
  for (std::size_t played = 0; played < total;) {
    // Before a statement and never after the last, so that reports are pending at the end.
    if (played >= next_upkeep) {
      filter.flush(db);
      filter.settle(db);
      filter.vacuum(db);
      next_upkeep = played + std::min(played, upkeep_period(feed));
    }
    // The inbox inserts new objects, and takes several reports of one object in a statement.
    std::vector<Change> changes;
    for (; played < total && changes.size() < batch; ++played) {
      changes.push_back(whole_report(feed.reports[played]));
      latest[changes.back().id] = changes.back();
    }
    db.copy(filter.write_sql(Verb::kUpdate, true),
            encoder.statement(Verb::kUpdate, changes, true).copy_data);
    progress.show(played, total);
  }

  const Result counts = db.run(fmt::format(
      "SELECT absorbed, written, late, pending FROM lss.tracked WHERE tbl = '{}'::regclass",
      filter.table()));
  const auto count = [&](int column) { return static_cast<std::size_t>(counts.number(0, column)); };
  result = {"", count(0), count(1), count(2), count(3), 0};
  const std::size_t mismatches_before = checker.mismatches();
  checker.compare_rows(db, filter, encoder.statement(Verb::kInsert, latest, true));
  result.mismatches = checker.mismatches() - mismatches_before;
  return result;
}

}  // namespace bench

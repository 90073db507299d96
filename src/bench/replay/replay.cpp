#include "bench/replay/replay.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bench/contest/checker.h"
#include "bench/contest/writes.h"
#include "bench/db/scratch.h"
#include "bench/replay/inbox.h"
#include "bench/report/progress.h"

namespace bench {
namespace {

constexpr double kMaxCoordinate = 1e30;  // PostGIS's boxes are float4
constexpr double kMaxRadiusDegrees = 45;

bool on_the_globe(const stdw::FeedReport& report) {
  return report.x >= -180 && report.x <= 360 && std::abs(report.y) <= 90;
}

// The longer side of the box around the feed, leaving out the outermost 1% of stray positions.
double typical_extent(const stdw::Feed& feed) {
  double extent = 0;
  for (const auto axis : {&stdw::FeedReport::x, &stdw::FeedReport::y}) {
    std::vector<double> values;
    for (std::size_t i = 0; i < feed.reports.size(); i += 1 + feed.reports.size() / 10000) {
      values.push_back(feed.reports[i].*axis);
    }
    std::ranges::sort(values);
    const std::size_t stray = values.size() / 100;
    extent = std::max(extent, values[values.size() - 1 - stray] - values[stray]);
  }
  return extent > 0 ? extent : 1;
}

struct ReadTally {
  double seconds = 0;
  double queries = 0;

  [[nodiscard]] double mean_ms() const { return 1000 * seconds / queries; }
};

class Replay {
 public:
  Replay(const stdw::Feed& feed, const ReplayOptions& options, const Address& address)
      : feed_(feed),
        options_(options),
        space_(Space::named(options.geography ? "geography" : "planar")),
        extent_(typical_extent(feed)),
        scratch_(address),
        db_(scratch_.connect()),
        writer_(scratch_.connect_writer()),
        encoder_(*db_, space_),
        statement_of_(feed.objects.size()) {
    TableLayout layout;
    layout.space = space_;
    layout.fillfactor = options.fillfactor;
    for (const Kind kind : {Kind::kNone, Kind::kGist, Kind::kLss}) {
      contenders_.emplace_back(kind, layout).create_table(*db_);
      contenders_.back().build_index(*db_);
    }
    for (const Contender& contender : contenders_) {
      readers_.emplace_back(contender, *db_);
    }
    readers_.emplace_back(contenders_.back(), *db_, true);
  }

  ReplayResult run() {
    const std::size_t total = feed_.reports.size();
    const auto warm = static_cast<std::size_t>(static_cast<double>(total) * options_.warm_up / 100);
    const std::size_t stops = std::min(options_.stops, total);
    // Early examinations let the layers follow a table that fills.
    std::size_t next_upkeep = 250;
    std::size_t stop = 1;
    Progress progress("Replaying");
    while (played_ < total) {
      if (played_ == warm) {
        start_timing();
      }
      const std::size_t next_stop = total * stop / stops;
      write_until(std::min({next_stop, next_upkeep, played_ < warm ? warm : total}));
      if (played_ == next_upkeep) {
        upkeep();
        next_upkeep += std::min(played_, upkeep_period(feed_));
      }
      if (played_ == next_stop) {
        query(stop++);
      }
      progress.show(played_, total);
    }
    checker_.compare_tables(*db_, contenders_);
    if (feed_.has_motion()) {
      inbox_ = replay_through_inbox(feed_, contenders_[0].layout(), options_.batch, *db_, checker_);
    }
    return result();
  }

 private:
  static constexpr std::size_t kTables = 3;

  void start_timing() {
    updates_ = {};
    range_ = {};
    knn_ = {};
    counts_before_ = update_counts();
  }

  std::array<UpdateCounts, kTables> update_counts() {
    publish_statistics(*writer_);
    publish_statistics(*db_);
    std::array<UpdateCounts, kTables> counts;
    std::ranges::transform(contenders_, counts.begin(),
                           [&](const Contender& c) { return c.update_counts(*db_); });
    return counts;
  }

  // A statement ends where an object reports again, so that every report reaches the table.
  void write_until(std::size_t end) {
    end = std::min(end, played_ + 10 * std::max<std::size_t>(options_.batch, 100));
    std::vector<Write> inserts;
    std::vector<Write> updates;
    while (played_ < end) {
      ++statements_;
      std::vector<Change> fresh;
      std::vector<Change> moved;
      for (; played_ < end && fresh.size() + moved.size() < options_.batch; ++played_) {
        const stdw::FeedReport& report = feed_.reports[played_];
        std::size_t& last = statement_of_[report.object];
        if (last == statements_) {
          break;
        }
        (last == 0 ? fresh : moved)
            .push_back({report.object, Shape::square({report.x, report.y, 0}, report.radius)});
        last = statements_;
      }
      encoder_.encode(Verb::kInsert, fresh, options_.batch, inserts);
      encoder_.encode(Verb::kUpdate, moved, options_.batch, updates);
    }
    ++turn_;
    for (std::size_t i = 0; i < kTables; ++i) {
      const std::size_t table = (i + turn_) % kTables;
      WriteTally untimed;
      play(contenders_[table], inserts, {&writer_, 1}, untimed);
      play(contenders_[table], updates, {&writer_, 1}, updates_[table]);
    }
  }

  void upkeep() {
    for (std::size_t i = 0; i < kTables; ++i) {
      updates_[i].upkeep += cost_of(*db_, [&] {
        contenders_[i].settle(*db_);
        contenders_[i].vacuum(*db_);
      });
    }
    // Statistics are renewed as the table grows; they cost every contender the same.
    if (played_ >= 2 * analyzed_at_) {
      analyzed_at_ = played_;
      std::ranges::for_each(contenders_, [&](const Contender& c) { c.analyze(*db_); });
    }
  }

  // Queries of several sizes, beside the latest report.
  void query(std::size_t stop) {
    constexpr std::array kSides{0.003, 0.01, 0.03, 0.1};
    constexpr std::array kNeighbours{1, 10, 50};
    constexpr double kMetresPerDegree = 111200;
    const stdw::FeedReport& latest = feed_.reports[played_ - 1];
    const double radius = extent_ * kSides[stop % kSides.size()] / 2;
    const Position centre{latest.x + radius / 3, latest.y - radius / 5, 0};
    const Shape window = Shape::square(centre, radius);
    const Shape point = Shape::point(centre);
    ask({Predicate::kBox, window}, stop, range_);
    ask({Predicate::kIntersects, window}, stop, range_);
    ask({Predicate::kNearest, point, 0, kNeighbours[stop % kNeighbours.size()]}, stop, knn_);
    // No clause is built for this one, so it is checked but kept out of the comparison of times.
    std::array<ReadTally, kTables + 1> untimed;
    ask({Predicate::kWithin, point, radius * (options_.geography ? kMetresPerDegree : 1)}, stop,
        untimed);
  }

  void ask(const Query& query, std::size_t stop, std::array<ReadTally, kTables + 1>& tallies) {
    ++queries_;
    std::array<Answer, kTables + 1> answers;
    for (std::size_t i = 0; i < readers_.size(); ++i) {
      const std::size_t reader = (i + stop / 4) % readers_.size();
      if (readers_[reader].can_answer(query.predicate)) {
        answers[reader] = readers_[reader].ask(query);
        tallies[reader].seconds += answers[reader].seconds;
        ++tallies[reader].queries;
      }
    }
    for (std::size_t i = 1; i < readers_.size(); ++i) {
      if (readers_[i].can_answer(query.predicate)) {
        checker_.compare(query, readers_[0], answers[0], readers_[i], answers[i]);
      }
    }
    // On a small table the planner rightly reads every row, which would leave the index untested.
    // The writer's connection has sequential scans turned off.
    for (const bool by_clause : {false, true}) {
      const Reader forced(contenders_.back(), *writer_, by_clause);
      if (forced.can_answer(query.predicate)) {
        checker_.compare(query, readers_[0], answers[0], forced, forced.ask(query));
      }
    }
  }

  ReplayResult result() {
    ReplayResult result;
    result.reports = feed_.reports.size();
    result.objects = feed_.objects.size();
    result.skipped = feed_.skipped;
    result.timed_updates = updates_[0].rows;
    result.queries = queries_;
    result.checks = checker_.checks();
    result.mismatches = checker_.mismatches();
    result.examples = checker_.examples();
    result.inbox = inbox_;
    const auto counts = update_counts();
    const double rows = result.timed_updates > 0 ? static_cast<double>(result.timed_updates) : NAN;
    for (std::size_t i = 0; i < kTables; ++i) {
      const WriteTally& tally = updates_[i];
      const UpdateCounts changed = counts[i] - counts_before_[i];
      result.tables.push_back({contenders_[i].name(), rows / tally.seconds(),
                               tally.upkeep.seconds / tally.seconds(), changed.hot / changed.all,
                               tally.wal_bytes() / rows, contenders_[i].index_bytes(*db_)});
    }
    for (std::size_t i = 0; i < readers_.size(); ++i) {
      result.reads.push_back({readers_[i].name(), range_[i].mean_ms(), knn_[i].mean_ms()});
    }
    return result;
  }

  const stdw::Feed& feed_;
  ReplayOptions options_;
  Space space_;
  double extent_;
  Scratch scratch_;
  std::unique_ptr<Connection> db_;
  std::unique_ptr<Connection> writer_;
  WriteEncoder encoder_;
  std::vector<Contender> contenders_;
  std::vector<Reader> readers_;  // the first has no index, and is the reference
  Checker checker_;
  std::optional<ReplayInbox> inbox_;

  std::vector<std::size_t> statement_of_;  // the last to write each object; 0 before its insert
  std::size_t statements_ = 0;
  std::size_t played_ = 0;
  std::size_t analyzed_at_ = 0;
  std::size_t turn_ = 0;
  std::size_t queries_ = 0;
  std::array<WriteTally, kTables> updates_;
  std::array<UpdateCounts, kTables> counts_before_;
  std::array<ReadTally, kTables + 1> range_;
  std::array<ReadTally, kTables + 1> knn_;
};

}  // namespace

void check_coordinates(const stdw::FeedReport& report, bool geography) {
  if (std::max({std::abs(report.x), std::abs(report.y), report.radius}) > kMaxCoordinate) {
    throw stdw::FeedError(fmt::format("a coordinate or radius is beyond {}", kMaxCoordinate));
  }
  if (geography && !on_the_globe(report)) {
    throw stdw::FeedError(fmt::format(
        "({} {}) is not a longitude and a latitude, as --geography needs", report.x, report.y));
  }
  if (geography && report.radius > kMaxRadiusDegrees) {
    throw stdw::FeedError(
        fmt::format("the radius {} is above {} degrees (--radius none plays points)", report.radius,
                    kMaxRadiusDegrees));
  }
}

std::size_t upkeep_period(const stdw::Feed& feed) {
  return std::max<std::size_t>(2 * feed.objects.size(), 20000);
}

ReplayResult replay(const stdw::Feed& feed, const ReplayOptions& options, const Address& address) {
  return Replay(feed, options, address).run();
}

}  // namespace bench

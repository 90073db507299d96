#include "bench/run/read_stage.h"

#include <algorithm>
#include <numeric>

#include "bench/report/progress.h"

namespace bench {
namespace {

// The server plans a prepared statement afresh five times before it may keep a generic plan.
constexpr std::size_t kWarmUpQueries = 6;
constexpr std::size_t kUnindexedQueries = 3;
constexpr std::size_t kMinQueries = 3;
constexpr std::size_t kSlice = 20;
// A measure with larger answers than this gets fewer queries.
constexpr double kUsualRows = 200;
// A join without an index compares every pair.
constexpr std::size_t kMaxUnindexedJoin = 5000;

// Amid writes, this share of the objects moves before each slice: a row or two on most pages.
constexpr double kLiveShare = 0.025;
constexpr int kLiveNeighbours = 10;

struct Series {
  Measure measure;
  std::function<Query()> next;
};

class SeriesRun {
 public:
  SeriesRun(Arena& arena, Series series) : arena_(arena), series_(std::move(series)) {}

  Measure run() {
    const Query first = series_.next();
    choose_readers(first.predicate);
    const double first_rows = ask({first}, false);
    const std::size_t count = query_count(first_rows);
    // Planning counts for nothing beside a huge answer, and such warm-ups would take long.
    const double rows = count < kWarmUpQueries ? first_rows : ask(queries(kWarmUpQueries), false);
    const bool live = series_.measure.kind == "live";
    const std::size_t total = query_count(rows);
    const std::size_t slice = std::clamp<std::size_t>(total / 10, 1, kSlice);
    Measure measure = series_.measure;
    for (std::size_t done = 0; done < total; done += slice) {
      const std::size_t size = std::min(slice, total - done);
      if (live) {
        move_some();
      }
      measure.rows += ask(queries(size), true) * static_cast<double>(size);
    }
    measure.rows /= static_cast<double>(total);
    for (std::size_t i = 0; i < readers_.size(); ++i) {
      Figure& figure = measure.figures.emplace_back();
      figure.contender = readers_[i].name();
      figure.count = static_cast<double>(latencies_[i].size());
      figure.seconds = std::accumulate(latencies_[i].begin(), latencies_[i].end(), 0.0);
      figure.plan = readers_[i].plan(first, label_);
      set_percentiles(latencies_[i], figure);
    }
    return measure;
  }

 private:
  void choose_readers(Predicate predicate) {
    for (const Contender& contender : arena_.contenders) {
      if (contender.kind() == Kind::kNone && predicate == Predicate::kJoin &&
          arena_.trial.objects > kMaxUnindexedJoin) {
        continue;
      }
      if (contender.kind() == Kind::kGist) {
        gist_ = readers_.size();
      }
      readers_.emplace_back(contender, *arena_.db);
      if (contender.attached() && !contender.filtered() && arena_.plan.wants("clauses")) {
        readers_.emplace_back(contender, *arena_.db, true);
      }
      while (!readers_.empty() && !readers_.back().can_answer(predicate)) {
        readers_.pop_back();
      }
    }
    latencies_.resize(readers_.size());
  }

  void move_some() {
    const auto count =
        static_cast<std::size_t>(kLiveShare * static_cast<double>(arena_.fleet.size()));
    std::vector<Write> writes;
    arena_.encoder.encode(Verb::kUpdate, arena_.fleet.move(count), arena_.plan.batch, writes);
    arena_.take_turns([&](std::size_t i) { arena_.play_untimed(i, writes); });
  }

  [[nodiscard]] std::size_t query_count(double rows) const {
    const double count =
        static_cast<double>(arena_.plan.queries) * kUsualRows / std::max(rows, kUsualRows);
    return std::max(kMinQueries, static_cast<std::size_t>(count));
  }

  [[nodiscard]] std::vector<Query> queries(std::size_t count) const {
    std::vector<Query> result(count);
    std::ranges::generate(result, series_.next);
    return result;
  }

  // Returns the mean size of the answers.
  double ask(const std::vector<Query>& queries, bool timed) {
    std::vector<std::vector<Answer>> answers(readers_.size());
    // In a new order each time: two readers share a table, and the second finds it in the caches.
    std::vector<std::size_t> order(readers_.size());
    std::iota(order.begin(), order.end(), 0);
    arena_.fleet.shuffle(order);
    for (const std::size_t i : order) {
      const bool unindexed = readers_[i].contender().kind() == Kind::kNone;
      for (const Query& query : queries) {
        if (unindexed && (!timed || latencies_[i].size() >= kUnindexedQueries)) {
          break;
        }
        answers[i].push_back(readers_[i].ask(query, label_));
        if (timed) {
          latencies_[i].push_back(answers[i].back().seconds);
        }
      }
    }
    double rows = 0;
    for (std::size_t i = 0; i < readers_.size(); ++i) {
      for (std::size_t q = 0; q < answers[i].size(); ++q) {
        if (i == gist_) {
          rows += static_cast<double>(answers[i][q].ids.size());
        } else {
          arena_.checker.compare(queries[q], readers_[gist_], answers[gist_][q], readers_[i],
                                 answers[i][q]);
        }
      }
    }
    return rows / static_cast<double>(queries.size());
  }

  Arena& arena_;
  Series series_;
  std::string label_ = series_.measure.label();
  std::vector<Reader> readers_;
  std::size_t gist_ = 0;
  std::vector<std::vector<double>> latencies_;
};

Predicate predicate_named(const std::string& name, const Space& space) {
  if (name == "box") {
    return Predicate::kBox;
  }
  return name == "exact" && space.kind == SpaceKind::kPlanar ? Predicate::kIntersects
                                                             : Predicate::kWithin;
}

std::vector<Series> planned_series(Arena& arena) {
  const RunPlan& plan = arena.plan;
  Fleet& fleet = arena.fleet;
  std::vector<Series> all;
  const auto add = [&](const char* kind, Predicate predicate,
                       std::function<Query()> next) -> Measure& {
    Series& series = all.emplace_back();
    series.measure.kind = kind;
    series.measure.predicate = predicate_sql_name(predicate, arena.space);
    series.next = std::move(next);
    return series.measure;
  };
  const auto add_window = [&](const char* kind, Predicate predicate, double window) {
    add(kind, predicate, [&fleet, predicate, share = window / 100] {
      const Shape box = fleet.window(share);
      return predicate == Predicate::kWithin
                 ? Query{predicate, Shape::point(box.centre()), fleet.ball_radius(share)}
                 : Query{predicate, box};
    }).window = window;
  };
  const auto add_nearest = [&](const char* kind, int k) {
    add(kind, Predicate::kNearest, [&fleet, k] {
      return Query{Predicate::kNearest, fleet.point_near_object(), 0, k};
    }).k = k;
  };
  for (const std::string& name :
       plan.wants("range") ? plan.predicates : std::vector<std::string>{}) {
    for (const double window : plan.windows) {
      add_window("range", predicate_named(name, arena.space), window);
    }
  }
  for (const int k : plan.wants("knn") ? plan.neighbours : std::vector<int>{}) {
    add_nearest("knn", k);
  }
  if (plan.wants("join")) {
    // Ten neighbours each, where points are spread evenly.
    const double distance = fleet.ball_radius(10 / static_cast<double>(fleet.size()));
    add("join", Predicate::kJoin, [&fleet, distance] {
      return Query{Predicate::kJoin, {}, distance, 0, fleet.some_id()};
    });
  }
  if (plan.wants("live")) {
    if (!plan.windows.empty()) {
      add_window("live", Predicate::kBox, std::ranges::min(plan.windows));
    }
    add_nearest("live", kLiveNeighbours);
  }
  return all;
}

}  // namespace

void measure_reads(Arena& arena) {
  Progress progress(arena.trial.short_title() + ": reads");
  const std::vector<Series> all = planned_series(arena);
  for (const Series& series : all) {
    arena.trial.reads.push_back(SeriesRun(arena, series).run());
    progress.show(arena.trial.reads.size(), all.size());
  }
}

}  // namespace bench

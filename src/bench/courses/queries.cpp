#include "bench/courses/queries.h"

#include <fmt/core.h>

#include "bench/report/progress.h"

namespace bench {
namespace {

constexpr std::size_t kQueriesInTurn = 20;
constexpr double kWindowSide = 0.1;  // of the world's

// One table, and a connection with settings for the planner.
class Inquirer {
 public:
  Inquirer(std::string name, const Contender& table, const Flights& flights, Scratch& scratch,
           const std::string& settings = "")
      : name_(std::move(name)), table_(&table), flights_(&flights), db_(scratch.connect()) {
    if (!settings.empty()) {
      db_->run("SET plan_cache_mode = force_generic_plan; SET enable_seqscan = off;" + settings);
    }
  }

  [[nodiscard]] const std::string& name() const { return name_; }

  // GiST orders by the distance to a whole course, which says little of the position. So its kNN is
  // a range query that usually holds k positions, and is tried again twice as wide if it does not.
  [[nodiscard]] Answer ask(const Query& query) const {
    const std::string& statement = db_->prepare(sql(query));
    Answer answer;
    for (double radius = first_radius(query);; radius *= 2) {
      const Result result = db_->execute(statement, params(query, radius));
      answer.seconds += result.seconds();
      if (result.rows() >= query.k || table_->attached() ||
          radius > 2 * flights_->plan().universe) {
        for (int row = 0; row < result.rows(); ++row) {
          answer.ids.push_back(wire::read_unsigned(result.value(row)));
        }
        break;
      }
    }
    if (query.predicate != Predicate::kNearest) {
      std::ranges::sort(answer.ids);
    }
    return answer;
  }

  [[nodiscard]] std::string plan(const Query& query) const {
    return spatial_scan(db_->run(
        fmt::format("EXPLAIN EXECUTE {}('{}', to_timestamp({}){})", db_->prepare(sql(query)),
                    hex(Space().encode(query.shape)), flights_->clock(),
                    takes_radius(query) ? fmt::format(", {}", first_radius(query)) : "")));
  }

  [[nodiscard]] std::vector<double> distances(const Query& query, const Ids& ids) const {
    std::vector<double> distances;
    for (const std::uint64_t id : ids) {
      const std::string select = fmt::format(
          "SELECT lss.position_at(geom, to_timestamp({})) <-> '{}' FROM {} WHERE id = {}",
          flights_->clock(), hex(Space().encode(query.shape)), table_->table(), id);
      distances.push_back(db_->run(select).number());
    }
    return distances;
  }

 private:
  [[nodiscard]] bool takes_radius(const Query& query) const {
    return query.predicate == Predicate::kWithin ||
           (query.predicate == Predicate::kNearest && !table_->attached());
  }

  [[nodiscard]] double first_radius(const Query& query) const {
    return query.k > 0 ? flights_->radius_for(query.k) : query.distance;
  }

  [[nodiscard]] Params params(const Query& query, double radius) const {
    Params values{Space().encode(query.shape), wire::timestamptz(flights_->clock() * 1000000)};
    if (takes_radius(query)) {
      values.push_back(wire::float8(radius));
    }
    return values;
  }

  // GiST knows nothing of positions, so it is given a box for the course as well.
  [[nodiscard]] std::string sql(const Query& query) const {
    const std::string position = "lss.position_at(geom, $2::timestamptz)";
    const bool boxed = !table_->attached();
    std::string text = "SELECT id FROM " + table_->table();
    if (query.predicate == Predicate::kBox) {
      text += fmt::format(" WHERE {}{} && $1::geometry", boxed ? "geom && $1::geometry AND " : "",
                          position);
    } else if (takes_radius(query)) {
      text +=
          fmt::format(" WHERE {}ST_DWithin({}, $1::geometry, $3::float8)",
                      boxed ? "geom && ST_Expand($1::geometry, $3::float8) AND " : "", position);
    }
    if (query.predicate == Predicate::kNearest) {
      text += fmt::format(" ORDER BY {} <-> $1::geometry LIMIT {}", position, query.k);
    }
    return text;
  }

  std::string name_;
  const Contender* table_;
  const Flights* flights_;
  std::unique_ptr<Connection> db_;
};

// Takes turns, and checks every answer against that of the last inquirer.
QuerySeries race(const std::string& name, std::span<const Query> queries,
                 std::span<const Inquirer> inquirers, Checker& checker) {
  Progress progress(name);
  QuerySeries series{name, static_cast<double>(queries.size())};
  for (const Inquirer& inquirer : inquirers) {
    series.entrants.push_back({inquirer.name()});
    // Untimed, until the server has settled on a plan.
    for (const Query& query : queries.first(std::min(kQueriesInTurn, queries.size()))) {
      std::ignore = inquirer.ask(query);
    }
    series.entrants.back().plan = inquirer.plan(queries[0]);
  }
  for (std::size_t first = 0, turn = 0; first < queries.size(); first += kQueriesInTurn, ++turn) {
    const auto slice = queries.subspan(first, std::min(kQueriesInTurn, queries.size() - first));
    std::vector<std::vector<Answer>> answers(inquirers.size());
    for (std::size_t i = 0; i < inquirers.size(); ++i) {
      const std::size_t place = (i + turn) % inquirers.size();
      for (const Query& query : slice) {
        answers[place].push_back(inquirers[place].ask(query));
        series.entrants[place].seconds += answers[place].back().seconds;
      }
    }
    for (std::size_t q = 0; q < slice.size(); ++q) {
      const Ids& expected = answers.back()[q].ids;
      const auto distances = [&](const Ids& ids) {
        return inquirers.back().distances(slice[q], ids);
      };
      series.rows += static_cast<double>(expected.size());
      for (std::size_t i = 0; i + 1 < inquirers.size(); ++i) {
        const Ids& actual = answers[i][q].ids;
        checker.count(
            slice[q].k > 0 ? same_neighbours(expected, actual, distances) : expected == actual,
            [&] {
              return fmt::format("{}: \"{}\" and \"{}\" give different rows",
                                 slice[q].describe(Space()), inquirers[i].name(),
                                 inquirers.back().name());
            });
      }
    }
    progress.show(first + slice.size(), queries.size());
  }
  return series;
}

}  // namespace

std::vector<QuerySeries> measure_queries(const CoursePlan& plan, const Flights& flights,
                                         const Contender& lss, const Contender& gist,
                                         Scratch& scratch, Checker& checker) {
  const std::array inquirers{
      Inquirer("lss", lss, flights, scratch), Inquirer("gist", gist, flights, scratch),
      Inquirer("gist, index scan", gist, flights, scratch, "SET enable_bitmapscan = off"),
      Inquirer("gist, bitmap scan", gist, flights, scratch, "SET enable_indexscan = off")};
  const double world = flights.plan().universe;
  stdw::Random random(plan.seed, ~std::uint64_t{0});
  std::vector<QuerySeries> all;
  const auto measure = [&](const std::string& name, const Query& kind, double reach) {
    std::vector<Query> queries(plan.queries, kind);
    for (Query& query : queries) {
      query.shape = Shape::square(
          {random.uniform(reach, world - reach), random.uniform(reach, world - reach), 0}, reach);
    }
    all.push_back(race(name, queries, inquirers, checker));
  };
  measure(fmt::format("ST_DWithin {}", plan.distance),
          {.predicate = Predicate::kWithin, .shape = {}, .distance = plan.distance}, 0);
  measure("&& 1%", {}, kWindowSide * world / 2);
  for (const int k : {1, 10}) {
    measure(fmt::format("kNN {}", k), {.predicate = Predicate::kNearest, .shape = {}, .k = k}, 0);
  }
  return all;
}

}  // namespace bench

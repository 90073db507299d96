#include "bench/courses/asker.h"

#include <fmt/core.h>

#include "bench/db/wire.h"
#include "stdw/courses/flights.h"

namespace bench {
namespace {

// A watch times its events to a millisecond. Two distances change by at most this in that time.
constexpr double kSlack = 4 * stdw::FlightPlan().max_speed * 0.001;

std::string position(const std::string& row, const std::string& time = "$1::timestamptz") {
  return fmt::format("lss.position_at({}.geom, {})", row, time);
}

}  // namespace

std::string Asker::name_of(Way way) {
  return way == Way::kCourseIndex ? "GiST on courses" : "fresh GiST on positions";
}

// Its pairs need no key, as they are only ever read whole. It gets the memory to hold all in.
Asker::Asker(Scratch& scratch, Way way, Question question, double radius, const std::string& pairs)
    : db_(scratch.connect()),
      way_(way),
      question_(std::move(question)),
      radius_(radius),
      name_(fmt::format("asked_{}", static_cast<int>(way))) {
  db_->run(
      "SET work_mem = '1GB'; SET temp_buffers = '1GB'; SET plan_cache_mode = force_generic_plan;"
      "SET enable_bitmapscan = off; SET enable_mergejoin = off");
  db_->run(answer_tables_sql(name_));
  db_->run(
      fmt::format("ALTER TABLE {0} DROP CONSTRAINT {0}_pkey, SET (autovacuum_enabled = off);"
                  "ALTER TABLE {0}_events SET (autovacuum_enabled = off);"
                  "INSERT INTO {0} SELECT a, b, since FROM {1}",
                  name_, pairs));
  db_->run("VACUUM ANALYZE " + name_);
}

void Asker::drop() const { db_->run(fmt::format("DROP TABLE {0}, {0}_events", name_)); }

std::string Asker::positions_of_a() const {
  return fmt::format("(SELECT id, {} AS geom FROM {} x)", position("x"), question_.a);
}

// The outer rows come in the order of a Hilbert curve, so that one search after another finds its
// pages in the processor's cache.
std::string Asker::on_courses() const {
  const std::string outer = fmt::format("(SELECT * FROM {} x ORDER BY geom)", positions_of_a());
  const auto near = [&](double radius) {
    return fmt::format(
        "SELECT id FROM {0} y WHERE y.geom && ST_Expand(x.geom, {1})"
        " AND ST_DWithin({2}, x.geom, {1})",
        question_.b, radius, position("y"));
  };
  if (question_.k == 0) {
    return fmt::format("SELECT x.id AS a, y.id AS b FROM {} x, LATERAL ({}{} OFFSET 0) y", outer,
                       near(question_.distance),
                       question_.a == question_.b ? " AND x.id < y.id" : "");
  }
  const std::string first = fmt::format("ORDER BY {} <-> x.geom LIMIT 1", position("y"));
  return fmt::format(
      "SELECT x.id AS a, coalesce(({0} {3}), ({1} {3}), ({2} {3}), (SELECT id FROM {4} y {3})) AS b"
      " FROM {5} x OFFSET 0",
      near(radius_), near(2 * radius_), near(6 * radius_), first, question_.b, outer);
}

std::string Asker::on_positions() const {
  if (question_.k == 0) {
    return Question{"positions", "positions", question_.distance}.sql();
  }
  return fmt::format(
      "SELECT x.id AS a, (SELECT id FROM positions y ORDER BY y.geom <-> x.geom LIMIT 1) AS b"
      " FROM (SELECT * FROM {} x ORDER BY geom) x OFFSET 0",
      positions_of_a());
}

double Asker::ask(std::int64_t clock) const {
  const bool fresh = way_ == Way::kFreshIndex;
  const Stopwatch stopwatch;
  if (fresh) {
    db_->run(
        fmt::format("DROP TABLE IF EXISTS pg_temp.positions;"
                    "CREATE TEMP TABLE positions AS SELECT id, {} AS geom FROM {} y ORDER BY 2;"
                    "CREATE INDEX ON positions USING gist (geom)",
                    position("y", fmt::format("to_timestamp({})", clock)), question_.b));
  }
  const std::string sql =
      comparing_sql(name_, fresh ? on_positions() : on_courses(), positions_of_a() + " x");
  db_->execute(db_->prepare(sql), {wire::timestamptz(clock * 1000000)});
  return stopwatch.seconds();
}

double Asker::events() const {
  return db_->run(fmt::format("SELECT count(*) FROM {}_events", name_)).number();
}

double Asker::disputes(const std::string& pairs, std::int64_t clock) const {
  const std::string time = fmt::format("to_timestamp({})", clock);
  const std::string odd = fmt::format(
      "SELECT a, w.a IS NULL AS ours, (SELECT {2} <-> {3} FROM {4} x, {5} y"
      " WHERE x.id = coalesce(p.a, w.a) AND y.id = coalesce(p.b, w.b)) AS distance"
      " FROM {0} p FULL JOIN {1} w USING (a, b) WHERE p.a IS NULL OR w.a IS NULL",
      name_, pairs, position("x", time), position("y", time), question_.a, question_.b);
  const std::string unexplained =
      question_.k == 0
          ? fmt::format("WHERE (abs(distance - {}) <= {}) IS NOT TRUE", question_.distance, kSlack)
          : fmt::format(
                "GROUP BY a HAVING (count(distance) = 2 AND count(*) FILTER (WHERE ours) = 1"
                " AND max(distance) - min(distance) <= {}) IS NOT TRUE",
                kSlack);
  return db_
      ->run(fmt::format("SELECT count(*) FROM (SELECT FROM ({}) odd {}) bad", odd, unexplained))
      .number();
}

}  // namespace bench

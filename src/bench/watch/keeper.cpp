#include "bench/watch/keeper.h"

#include <fmt/core.h>

#include <cmath>

namespace bench {
namespace {

// The end of a statement that begins with `gone` and `come`, which both have a, b and geom.
std::string record_sql(const std::string& name) {
  return fmt::format(
      ", added AS (INSERT INTO {0} SELECT a, b, now() FROM come)"
      " INSERT INTO {0}_events (at, event, cause, a, b, geom)"
      " SELECT now(), 'exit', 'move', * FROM gone UNION ALL SELECT now(), 'enter', 'move', * FROM "
      "come",
      name);
}

}  // namespace

std::string Question::sql() const {
  if (k > 0) {
    return fmt::format(
        "SELECT x.id AS a, y.id AS b FROM {} x, LATERAL (SELECT id FROM {} y{}"
        " ORDER BY y.geom <-> x.geom LIMIT {}) y",
        a, b, a == b ? " WHERE y.id <> x.id" : "", k);
  }
  return fmt::format("SELECT x.id AS a, y.id AS b FROM {} x JOIN {} y ON {}{}", a, b,
                     distance > 0 ? fmt::format("ST_DWithin(x.geom, y.geom, {})", distance)
                                  : "ST_Intersects(y.geom, x.geom)",
                     a == b ? " AND x.id < y.id" : "");
}

std::string answer_tables_sql(const std::string& name) {
  return fmt::format(
      "CREATE TABLE {0} (a integer, b integer, since timestamptz NOT NULL, PRIMARY KEY (a, b));"
      "CREATE TABLE {0}_events (seq bigserial PRIMARY KEY, at timestamptz NOT NULL,"
      " event text NOT NULL, cause text NOT NULL, a integer NOT NULL, b integer NOT NULL,"
      " geom geometry);"
      "ALTER SEQUENCE {0}_events_seq_seq CACHE 1000",
      name);
}

std::string comparing_sql(const std::string& name, const std::string& query,
                          const std::string& positions) {
  return fmt::format(
      "WITH differs AS MATERIALIZED ("
      "  SELECT a, b, p.a IS NULL AS is_new, p.ctid AS place"
      "  FROM ({2}) n FULL JOIN {0} p USING (a, b) WHERE n.a IS NULL OR p.a IS NULL),"
      " removed AS (DELETE FROM {0} p USING differs WHERE p.ctid = place),"
      " gone AS (SELECT a, b, geom FROM differs JOIN {1} ON id = a WHERE NOT is_new),"
      " come AS (SELECT a, b, geom FROM differs JOIN {1} ON id = a WHERE is_new) {3}",
      name, positions, query, record_sql(name));
}

Keeper::Keeper(Connection& db, Way way, std::string name, Question question)
    : db_(&db), way_(way), name_(std::move(name)), question_(std::move(question)) {
  if (is_watch()) {
    create_watch();
  } else {
    db.run(answer_tables_sql(name_));
    ask_again();
  }
  if (way_ == Way::kTriggers) {
    create_trigger();
  }
  // Autovacuum would work at nobody's charge.
  db.run(
      fmt::format("ALTER TABLE {0} SET (autovacuum_enabled = off);"
                  "ALTER TABLE {0}_events SET (autovacuum_enabled = off)",
                  name_));
  db.run(fmt::format("VACUUM ANALYZE {0}, {0}_events", name_));
  if (question_.start) {
    catch_up(*question_.start);
  } else if (is_watch()) {
    catch_up();
  }
}

void Keeper::create_watch() const {
  const std::string courses =
      question_.start
          ? fmt::format(", a_course => 'geom', b_course => 'geom', start => to_timestamp({})",
                        *question_.start)
          : "";
  db_->run(fmt::format("SELECT lss.watch_{}('{}', '{}', '{}', {}, auto => {}{})",
                       question_.k > 0 ? "nearest" : "within", name_, question_.a, question_.b,
                       question_.k > 0 ? question_.k : question_.distance, way_ == Way::kAutoWatch,
                       courses));
}

// One probe of the fences' index and one of the pairs for each row, in one statement. It is written
// so that no estimate can mislead the planner.
void Keeper::create_trigger() const {
  db_->run(fmt::format(
      "CREATE FUNCTION {0}() RETURNS trigger LANGUAGE plpgsql SET enable_material = off AS $$ BEGIN"
      " WITH holds AS MATERIALIZED (SELECT n.id AS a, f.id AS b, n.geom"
      "  FROM moved n JOIN {2} f ON ST_Intersects(f.geom, n.geom)),"
      " gone AS (DELETE FROM {0} WHERE a = ANY (ARRAY(SELECT id FROM moved))"
      "  AND (a, b) NOT IN (SELECT a, b FROM holds)"
      "  RETURNING a, b, (SELECT geom FROM {1} WHERE id = a)),"
      " come AS (SELECT * FROM holds h"
      "  WHERE NOT EXISTS (SELECT FROM {0} p WHERE p.a = h.a AND p.b = h.b OFFSET 0))"
      " {3}; RETURN NULL; END $$;"
      "CREATE TRIGGER keep AFTER UPDATE ON {1} REFERENCING NEW TABLE AS moved"
      " FOR EACH STATEMENT EXECUTE FUNCTION {0}()",
      name_, question_.a, question_.b, record_sql(name_)));
}

// It gets the memory to compare both answers in one hash table.
void Keeper::ask_again() const {
  db_->run("SET LOCAL work_mem = '1GB';" + comparing_sql(name_, question_.sql(), question_.a));
}

void Keeper::drop() const {
  if (way_ == Way::kTriggers) {
    db_->run(fmt::format("DROP FUNCTION {} CASCADE", name_));
  }
  db_->run(is_watch() ? fmt::format("SELECT lss.unwatch('{}')", name_)
                      : fmt::format("DROP TABLE {0}, {0}_events", name_));
}

void Keeper::catch_up() const {
  if (is_watch()) {
    db_->run(fmt::format("SELECT lss.sync('{}')", name_));
  } else if (way_ == Way::kAskingAgain) {
    ask_again();
  }
}

void Keeper::catch_up(std::int64_t until) const {
  db_->run(fmt::format("SELECT lss.sync('{}', to_timestamp({}))", name_, until));
}

void Keeper::vacuum() const {
  db_->run(fmt::format("VACUUM (PARALLEL 0) {}", name_));
  if (is_watch()) {
    db_->run(fmt::format("VACUUM (PARALLEL 0) {}_state, lss.backlog_store", name_));
  }
}

double Keeper::events() const {
  return db_->run(fmt::format("SELECT count(*) FROM {}_events", name_)).number();
}

double Keeper::memory() const {
  return is_watch()
             ? db_->run(fmt::format("SELECT memory FROM lss.watches WHERE name = '{}'", name_))
                   .number()
             : NAN;
}

std::string Keeper::digest() const {
  return db_
      ->run(fmt::format(
          "SELECT ((SELECT (count(*), sum(hashtextextended((a, b)::text, 0))) FROM {0}),"
          " count(*), sum(hashtextextended(line, 0))) FROM (SELECT"
          " (a, b, event, geom, row_number() OVER (PARTITION BY a, b ORDER BY seq))::text AS line"
          " FROM {0}_events) lines",
          name_))
      .text();
}

double Keeper::wrong_pairs(const Question& question) const {
  return db_
      ->run(fmt::format("SELECT count(*) FROM ({}) n FULL JOIN {} p USING (a, b)"
                        " WHERE n.a IS NULL OR p.a IS NULL",
                        question.sql(), name_))
      .number();
}

}  // namespace bench

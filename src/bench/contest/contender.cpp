#include "bench/contest/contender.h"

#include <fmt/core.h>

#include <algorithm>

#include "bench/contest/hilbert.h"

namespace bench {

Kind kind_named(std::string_view name) {
  const auto* found = std::find(kKindNames.begin(), kKindNames.end(), name);
  if (found == kKindNames.end()) {
    throw std::invalid_argument(fmt::format("unknown contender \"{}\"", name));
  }
  return static_cast<Kind>(found - kKindNames.begin());
}

const char* TableLayout::columns() const {
  return whole_reports ? "id, geom, speed, heading, battery, seen_at" : "id, geom";
}

std::string TableLayout::parameters(bool arrays) const {
  const char* array = arrays ? "[]" : "";
  std::string list = fmt::format("$1::integer{0}, $2::{1}{0}", array, space.type());
  if (whole_reports) {
    list += fmt::format(", $3::real{0}, $4::real{0}, $5::smallint{0}, $6::timestamptz{0}", array);
  }
  return list;
}

Contender::Contender(Kind kind, TableLayout layout, const std::string& table)
    : kind_(kind), layout_(std::move(layout)), table_(table.empty() ? "with_" + name() : table) {
  std::ranges::replace(table_, '-', '_');
}

std::string Contender::name() const { return std::string(kKindNames[static_cast<int>(kind_)]); }

std::string Contender::source() const { return filtered() ? table_ + "_live" : table_; }

void Contender::create_table(Connection& db) const {
  // Autovacuum would work at nobody's charge.
  db.run(fmt::format(
      "CREATE TABLE {} (id integer PRIMARY KEY, geom {},{}"
      " note text NOT NULL DEFAULT repeat('x', 40))"
      " WITH (fillfactor = {}, autovacuum_enabled = off)",
      table_, layout_.space.column_type(),
      layout_.whole_reports ? " speed real, heading real, battery smallint, seen_at timestamptz,"
                            : "",
      layout_.fillfactor));
}

void Contender::build_index(Connection& db) const {
  const bool height = layout_.space.has_height();
  switch (kind_) {
    case Kind::kNone:
      break;
    case Kind::kGist:
      db.run(fmt::format("CREATE INDEX ON {} USING gist (geom {})", table_,
                         height ? "gist_geometry_ops_nd" : ""));
      break;
    case Kind::kSpGist:
      db.run(fmt::format("CREATE INDEX ON {} USING spgist (geom {})", table_,
                         height ? "spgist_geometry_ops_nd" : ""));
      break;
    case Kind::kHilbert:
      db.run(hilbert::build_sql(table_, layout_));
      break;
    case Kind::kLssFixed:
      db.run(fmt::format(
          "SELECT lss.attach('{0}', grid => lss.grid(ST_MakeEnvelope(0, 0, {1}, {1}), {2}))",
          table_, layout_.world, db.literal(layout_.divisions)));
      break;
    case Kind::kLss:
    case Kind::kFilter:
    case Kind::kFilterCopy:
    case Kind::kFilterInsert:
      db.run(fmt::format("SELECT lss.attach('{}', auto => false{})", table_,
                         height ? ", dims => 3" : ""));
      break;
  }
  if (filtered()) {
    const char* carry =
        layout_.whole_reports
            ? ", carry => '{speed, heading, battery, seen_at}', time_column => 'seen_at'"
            : ", carry => '{}'";
    // A long lag keeps the background worker from flushing at nobody's charge.
    db.run(fmt::format("SELECT lss.track('{}', max_lag => '1 day'{})", table_,
                       has_inbox() ? carry : ""));
  }
}

void Contender::drop(Connection& db) const {
  db.run(fmt::format("DROP TABLE IF EXISTS {0}, {0}_cells CASCADE", table_));
}

std::string Contender::obstacle(Connection& db) const {
  const bool hand_picked = kind_ == Kind::kHilbert || kind_ == Kind::kLssFixed;
  if (hand_picked && (layout_.space.kind != SpaceKind::kPlanar || layout_.space.srid != 0)) {
    return "its grid is for the space \"planar\"";
  }
  std::string why;
  if (filtered()) {
    // Whether this server is set up for the filter shows on an empty table.
    try {
      create_table(db);
      build_index(db);
    } catch (const DatabaseError& error) {
      why = error.what();
      std::ranges::replace(why, '\n', ' ');
    }
    drop(db);
  }
  return why;
}

std::string Contender::write_sql(Verb verb, bool batched) const {
  const char* type = layout_.space.type();
  const std::string params = layout_.parameters(batched);
  const auto insert_into = [&](const std::string& target) {
    return fmt::format("INSERT INTO {} ({}) {}({})", target, layout_.columns(),
                       batched ? "SELECT * FROM unnest" : "VALUES ", params);
  };
  if (verb == Verb::kInsert) {
    return insert_into(table_);
  }
  if (verb == Verb::kDelete) {
    return fmt::format("DELETE FROM {} WHERE id = {}", table_,
                       batched ? "ANY ($1::integer[])" : "$1::integer");
  }
  if (copies(verb)) {
    return fmt::format("COPY {}_inbox ({}) FROM STDIN (FORMAT binary)", table_, layout_.columns());
  }
  if (has_inbox()) {
    return insert_into(table_ + "_inbox");
  }
  if (filtered()) {
    return fmt::format("SELECT lss.report('{}', {})", table_, params);
  }
  if (layout_.whole_reports) {
    return insert_into(table_ + " AS t") +
           " ON CONFLICT (id) DO UPDATE SET geom = excluded.geom, speed = excluded.speed,"
           " heading = excluded.heading, battery = excluded.battery, seen_at = excluded.seen_at"
           " WHERE excluded.seen_at >= t.seen_at";
  }
  return batched ? fmt::format(
                       "UPDATE {} t SET geom = u.geom FROM unnest({}) u (id, geom)"
                       " WHERE t.id = u.id",
                       table_, params)
                 : fmt::format("UPDATE {} SET geom = $2::{} WHERE id = $1::integer", table_, type);
}

void Contender::vacuum(Connection& db) const {
  // As autovacuum does it: one process.
  db.run(fmt::format("VACUUM (PARALLEL 0) {}", table_));
  if (kind_ == Kind::kHilbert) {
    db.run(fmt::format("VACUUM (PARALLEL 0) {}_cells", table_));
  }
}

void Contender::analyze(Connection& db) const {
  db.run("ANALYZE " + table_);
  if (kind_ == Kind::kHilbert) {
    db.run(fmt::format("ANALYZE {}_cells", table_));
  }
}

void Contender::maintain(Connection& db) const {
  if (!self_maintained()) {
    return;
  }
  // A database that is still at version 1.0.0 lacks the function.
  if (db.run("SELECT WHERE to_regproc('lss.maintain_patiently') IS NULL").rows() > 0) {
    settle(db);
  } else {
    db.run(fmt::format("SELECT * FROM lss.maintain_patiently('{}')", table_));
  }
}

void Contender::settle(Connection& db) const {
  constexpr int kMaxExaminations = 1000;
  for (int examinations = 0; self_maintained(); ++examinations) {
    if (db.run(fmt::format("SELECT * FROM lss.maintain('{}')", table_)).rows() == 0) {
      break;
    }
    if (examinations == kMaxExaminations) {
      throw DatabaseError("lss.maintain does not settle on a table that nobody writes to");
    }
  }
}

void Contender::flush(Connection& db) const {
  // As the manual advises: in short transactions, whose updates can be HOT.
  constexpr int kRows = 1000;
  const std::string sql = fmt::format("SELECT lss.flush('{}', {})", table_, kRows);
  for (bool more = filtered(); more;) {
    more = db.run(sql).number() == kRows;
  }
}

double Contender::index_bytes(Connection& db) const {
  if (kind_ == Kind::kHilbert) {
    return db.run(fmt::format("SELECT pg_total_relation_size('{}_cells')", table_)).number();
  }
  return db
      .run(fmt::format("SELECT sum(pg_relation_size(indexrelid)) FROM pg_index"
                       " WHERE indrelid = '{}'::regclass AND NOT indisprimary",
                       table_))
      .number();
}

double Contender::heap_bytes(Connection& db) const {
  return db.run(fmt::format("SELECT pg_relation_size('{}')", table_)).number();
}

UpdateCounts Contender::update_counts(Connection& db) const {
  const Result counts =
      db.run(fmt::format("SELECT pg_stat_get_tuples_updated('{0}'::regclass),"
                         " pg_stat_get_tuples_hot_updated('{0}'::regclass)",
                         table_));
  return {counts.number(0, 0), counts.number(0, 1)};
}

void publish_statistics(Connection& db) { db.run("SELECT pg_stat_force_next_flush()"); }

}  // namespace bench

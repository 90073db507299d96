#include "bench/contest/reads.h"

#include <fmt/core.h>

#include <algorithm>

#include "bench/contest/hilbert.h"
#include "bench/db/wire.h"

namespace bench {
namespace {

constexpr const char* kLssScan = "Custom Scan (LSS)";

}  // namespace

std::string hex(std::string_view bytes) {
  std::string result;
  for (const char byte : bytes) {
    result += fmt::format("{:02x}", static_cast<unsigned char>(byte));
  }
  return result;
}

std::string spatial_scan(const Result& plan) {
  std::string scan = "?";
  for (int row = 0; row < plan.rows() && scan != kLssScan; ++row) {
    const auto has = [&](std::string_view words) {
      return plan.value(row).find(words) != std::string_view::npos;
    };
    for (const char* name :
         {kLssScan, "Seq Scan", "Bitmap Heap Scan", "Index Scan", "Index Only Scan"}) {
      if (has(name) && !has("Bitmap Index") && !has(" a  (cost")) {
        scan = name;
      }
    }
  }
  return scan;
}

const char* predicate_sql_name(Predicate predicate, const Space& space) {
  switch (predicate) {
    case Predicate::kBox:
      return space.has_height() ? "&&&" : "&&";
    case Predicate::kIntersects:
      return "ST_Intersects";
    case Predicate::kNearest:
      return space.distance_operator();
    default:
      return space.has_height() ? "ST_3DDWithin" : "ST_DWithin";
  }
}

std::string Query::describe(const Space& space) const {
  const auto text = [&](const Position& p) {
    return space.has_height() ? fmt::format("({} {} {})", p[0], p[1], p[2])
                              : fmt::format("({} {})", p[0], p[1]);
  };
  const char* name = predicate_sql_name(predicate, space);
  switch (predicate) {
    case Predicate::kNearest:
      return fmt::format("the {} nearest to {}", k, text(shape.lo));
    case Predicate::kWithin:
      return fmt::format("{} {} of {}", name, distance, text(shape.lo));
    case Predicate::kJoin:
      return fmt::format("the join by {} {} from id {}", name, distance, first_id);
    default:
      return fmt::format("{} from {} to {}", name, text(shape.lo), text(shape.hi));
  }
}

std::string Reader::name() const { return contender_->name() + (by_clause_ ? " clause" : ""); }

bool Reader::can_answer(Predicate predicate) const {
  const bool window = predicate == Predicate::kBox || predicate == Predicate::kIntersects;
  if (by_clause_) {
    return window || predicate == Predicate::kNearest;
  }
  if (contender_->kind() == Kind::kSpGist) {
    return predicate != Predicate::kNearest;  // PostGIS gives it no ordering operator
  }
  return window || contender_->kind() != Kind::kHilbert;
}

std::string Reader::sql(const Query& query, const std::string& series) const {
  const Space& space = contender_->layout().space;
  const std::string source = contender_->source();
  const std::string shape = fmt::format("$1::{}", space.type());
  const char* name = predicate_sql_name(query.predicate, space);
  if (by_clause_) {
    return query.predicate == Predicate::kNearest
               ? fmt::format("SELECT lss.knn_where('{}', {}, {})", source, shape, query.k)
               : fmt::format("SELECT lss.range_where('{}', {}, {})", source, shape,
                             query.predicate == Predicate::kIntersects);
  }
  std::string select = fmt::format("/* {} */ SELECT id FROM {} ", series, source);
  const std::string cells =
      contender_->kind() == Kind::kHilbert
          ? " AND " + hilbert::candidates_sql(source, contender_->layout(), shape)
          : "";
  switch (query.predicate) {
    case Predicate::kBox:
      return select + fmt::format("WHERE geom {} {}{}", name, shape, cells);
    case Predicate::kIntersects:
      return select + fmt::format("WHERE {}(geom, {}){}", name, shape, cells);
    case Predicate::kWithin:
      return select + fmt::format("WHERE {}(geom, {}, $2::float8)", name, shape);
    case Predicate::kNearest:
      return select + fmt::format("ORDER BY geom {} {} LIMIT {}", name, shape, query.k);
    default:
      return fmt::format(
          "SELECT a.id, b.id FROM {0} a JOIN {0} b ON {1}(b.geom, a.geom, $2::float8)"
          " WHERE a.id BETWEEN $1::integer AND $1::integer + {2}",
          source, name, kJoinObjects - 1);
  }
}

Params Reader::params(const Query& query) const {
  const bool join = query.predicate == Predicate::kJoin;
  Params result{join ? wire::int4(query.first_id) : contender_->layout().space.encode(query.shape)};
  if (join || query.predicate == Predicate::kWithin) {
    result.push_back(wire::float8(query.distance));
  }
  return result;
}

Result Reader::execute(const Query& query, const std::string& series) const {
  return db_->execute(db_->prepare(sql(query, series)), params(query));
}

std::string Reader::select_with(const Result& clause) const {
  return fmt::format("SELECT id FROM {} WHERE {}", contender_->source(), clause.value());
}

Answer Reader::ask(const Query& query, const std::string& series) const {
  Answer answer;
  Result result = execute(query, series);
  if (by_clause_) {
    answer.seconds = result.seconds();
    result = db_->run_once(select_with(result));
  }
  answer.seconds += result.seconds();
  answer.ids.resize(result.rows());
  for (int row = 0; row < result.rows(); ++row) {
    for (int column = 0; column < result.columns(); ++column) {
      answer.ids[row] = answer.ids[row] << 32 | wire::read_unsigned(result.value(row, column));
    }
  }
  if (query.predicate != Predicate::kNearest) {
    std::ranges::sort(answer.ids);
  }
  return answer;
}

std::string Reader::plan(const Query& query, const std::string& series) const {
  if (by_clause_) {
    return spatial_scan(db_->run("EXPLAIN " + select_with(execute(query, series))));
  }
  const Params binary = params(query);
  std::string arguments = query.predicate == Predicate::kJoin ? std::to_string(query.first_id)
                                                              : db_->literal(hex(binary[0]));
  if (binary.size() > 1) {
    arguments += fmt::format(", {}", query.distance);
  }
  const std::string& name = db_->prepare(sql(query, series));
  const Result plan = db_->run(fmt::format("EXPLAIN EXECUTE {}({})", name, arguments));
  const Result generic = db_->run(
      fmt::format("SELECT generic_plans FROM pg_prepared_statements WHERE name = '{}'", name));
  return spatial_scan(plan) + (generic.number() > 0 ? ", generic plan" : ", planned each time");
}

std::vector<double> Reader::distances(const Query& query,
                                      const std::vector<std::uint64_t>& ids) const {
  const Space& space = contender_->layout().space;
  wire::Array array(wire::kInt4Oid);
  for (const std::uint64_t id : ids) {
    array.add(wire::int4(static_cast<std::uint32_t>(id)));
  }
  const auto& name = db_->prepare(
      fmt::format("SELECT geom {} $1::{} FROM unnest($2::integer[]) WITH ORDINALITY u (id, n)"
                  " JOIN {} USING (id) ORDER BY n",
                  space.distance_operator(), space.type(), contender_->source()));
  const Result result = db_->execute(name, {space.encode(query.shape), array.bytes()});
  std::vector<double> distances(result.rows());
  for (int row = 0; row < result.rows(); ++row) {
    distances[row] = std::bit_cast<double>(wire::read_unsigned(result.value(row)));
  }
  return distances;
}

}  // namespace bench

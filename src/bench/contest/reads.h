// Asks a contender spatial questions, in plain SQL or through the clause builders.
#pragma once

#include <string>
#include <vector>

#include "bench/contest/contender.h"

namespace bench {

enum class Predicate { kBox, kIntersects, kWithin, kNearest, kJoin };

// The operator or function that a predicate is written with.
const char* predicate_sql_name(Predicate predicate, const Space& space);

// Makes the text form of a geometry of its binary form.
std::string hex(std::string_view bytes);
// In the output of EXPLAIN, the scan that does the spatial search: the last, but not the outer side
// of a join.
std::string spatial_scan(const Result& plan);

// How many objects look for their neighbours in one join.
constexpr int kJoinObjects = 100;

struct Query {
  Predicate predicate = Predicate::kBox;
  Shape shape;                 // the window, or the point that distances are taken from
  double distance = 0;         // kWithin, kJoin
  int k = 0;                   // kNearest
  std::uint32_t first_id = 0;  // kJoin

  [[nodiscard]] std::string describe(const Space& space) const;
};

struct Answer {
  // Nearest first for kNearest, otherwise sorted. A join has one id in each half.
  std::vector<std::uint64_t> ids;
  double seconds = 0;
};

class Reader {
 public:
  // With `by_clause` a query takes two statements: one builds the clause, one runs it.
  Reader(const Contender& contender, Connection& db, bool by_clause = false)
      : contender_(&contender), db_(&db), by_clause_(by_clause) {}

  [[nodiscard]] std::string name() const;
  [[nodiscard]] const Contender& contender() const { return *contender_; }
  [[nodiscard]] bool can_answer(Predicate predicate) const;

  // Each `series` has a prepared statement of its own, so that the plan that the server settles on
  // for small windows is not forced on large ones.
  [[nodiscard]] Answer ask(const Query& query, const std::string& series = "") const;
  // The scan that answers the query now, such as "Index Scan, generic plan".
  [[nodiscard]] std::string plan(const Query& query, const std::string& series = "") const;
  // From the query's point to each of the rows, in their order; fewer if some do not exist.
  [[nodiscard]] std::vector<double> distances(const Query& query,
                                              const std::vector<std::uint64_t>& ids) const;

 private:
  [[nodiscard]] std::string sql(const Query& query, const std::string& series) const;
  [[nodiscard]] Params params(const Query& query) const;
  [[nodiscard]] Result execute(const Query& query, const std::string& series) const;
  [[nodiscard]] std::string select_with(const Result& clause) const;

  const Contender* contender_;
  Connection* db_;
  bool by_clause_;
};

}  // namespace bench

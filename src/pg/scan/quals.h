#pragma once

#include "pg/base/server.h"

#include "core/predicate.h"
#include "pg/postgis/geometry.h"
#include "pg/scan/call.h"

namespace lss {

// All of a scan's clauses, spatial or not. It judges cells, then rows by their box, and only then
// runs what is still undecided.
class Quals final : public Region {
 public:
  // `clauses` are in the planner's order, in which those of row security come first.
  Quals(const List* clauses, const Subject& subject);

  // Compiles the clauses that are not purely spatial, and the arguments of the others.
  void prepare(PlanState* node);
  // Evaluates the spatial arguments for one scan, into the current memory context.
  void bind();
  // The same when planning: false unless they are all constants.
  bool bind_constants();

  // Those that are not purely spatial.
  List* other_clauses() const;

  // Whether some function would raise for rows with this SRID.
  bool objects_to(std::int32_t srid) const;
  bool checks_srids() const;
  bool reads_courses() const;
  // See `Condition::areas`.
  std::size_t areas() const;

  // kAll only if the spatial clauses hold without a look at the row.
  Match test(const Box& cell) const override;
  // The same for rows that are points with an SRID to which no function objects.
  Match test_points(const Box& cell) const;
  Box reach(const Layer& layer) const override;
  std::optional<Box> wrapped_reach(const Layer& layer) const override;
  // Whether a row with a NULL or EMPTY geometry could match.
  bool admits_nowhere() const;

  // The first step for a row: false if its box rules it out. It runs no user's code.
  bool screen(const Geometry& geometry, bool true_box);
  // In place of `screen`, for a row in a cell that tested kAll.
  void assume_match();
  // After either: whether the spatial clauses hold without another look at the geometry.
  bool is_decided() const { return terms_[0].verdict == Match::kAll; }
  // The second step: runs the remaining clauses on the row, in their order.
  bool passes(TupleTableSlot* row);

 private:
  // Terms are stored in prefix order; the first is the AND of all clauses.
  struct Term {
    enum class Kind : std::uint8_t { kAnd, kOr, kCall, kOther };
    Kind kind = Kind::kOther;
    bool spatial = true;  // nothing but calls below, and those read only the geometry
    Match verdict = Match::kMaybe;
    std::size_t end = 0;
    Expr* expression = nullptr;
    ExprState* compiled = nullptr;
    BoundCall* call = nullptr;
    const Condition* predicate = nullptr;  // null if an argument is NULL
  };

  void add(Expr* expression);
  void add_group(Term::Kind kind, const List* parts, Expr* expression);
  bool bind(PlanState* node);
  template <class Leaf>
  Match fold(std::size_t at, const Leaf& leaf) const;
  Box reach(std::size_t at, const Layer& layer) const;
  bool holds(std::size_t at, NullableDatum geometry);

  Subject subject_;
  Vector<Term> terms_;
  PlanState* node_ = nullptr;
  bool has_unread_vertices_ = false;  // the screened row is toasted, and its box is true
};

}  // namespace lss

#include "pg/scan/quals.h"

#include "pg/base/check.h"

extern "C" {
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
}

namespace lss {

Quals::Quals(const List* clauses, const Subject& subject) : subject_(subject) {
  terms_.reserve(list_length(clauses) + 1);
  add_group(Term::Kind::kAnd, clauses, nullptr);
}

void Quals::add(Expr* expression) {
  if (is_andclause(expression) || is_orclause(expression)) {
    add_group(is_andclause(expression) ? Term::Kind::kAnd : Term::Kind::kOr,
              castNode(BoolExpr, expression)->args, expression);
    return;
  }
  const std::optional<SpatialCall> call = match_condition(expression, subject_);
  terms_.push_back({.kind = call ? Term::Kind::kCall : Term::Kind::kOther,
                    .spatial = call && !call->time_varies,
                    .end = terms_.size() + 1,
                    .expression = expression,
                    .call = call ? make<BoundCall>(*call) : nullptr});
}

void Quals::add_group(Term::Kind kind, const List* parts, Expr* expression) {
  check_stack_depth();
  const std::size_t at = terms_.size();
  terms_.push_back({.kind = kind, .expression = expression});
  for (Expr* part : items<Expr>(parts)) {
    const std::size_t child = terms_.size();
    add(part);
    terms_[at].spatial = terms_[at].spatial && terms_[child].spatial;
  }
  // An AND or OR that cannot rule out any cell is of no use here. It is left to the executor as one
  // expression, which keeps its order of evaluation.
  if (expression != nullptr && !terms_[at].spatial && !narrows_scan(expression, subject_)) {
    terms_.resize(at + 1);
    terms_[at].kind = Term::Kind::kOther;
  }
  terms_[at].end = terms_.size();
}

void Quals::prepare(PlanState* node) {
  node_ = node;
  for (std::size_t at = 1; at < terms_.size(); at = terms_[at].end) {
    if (!terms_[at].spatial)
      terms_[at].compiled = ExecInitQual(list_make1(terms_[at].expression), node);
  }
  for (const Term& term : terms_) {
    if (term.call == nullptr) continue;
    term.call->prepare(node);
    const SpatialCall& call = term.call->call();
    for (const Oid function : {call.function, call.type_check, call.cast, call.position}) {
      const AclResult result =
          OidIsValid(function) ? may_execute(function, GetUserId()) : ACLCHECK_OK;
      if (result != ACLCHECK_OK) aclcheck_error(result, OBJECT_FUNCTION, get_func_name(function));
    }
  }
}

List* Quals::other_clauses() const {
  List* clauses = NIL;
  for (std::size_t at = 1; at < terms_.size(); at = terms_[at].end) {
    if (!terms_[at].spatial) clauses = lappend(clauses, terms_[at].expression);
  }
  return clauses;
}

void Quals::bind() { bind(node_); }

bool Quals::bind_constants() { return bind(nullptr); }

bool Quals::bind(PlanState* node) {
  for (Term& term : terms_) {
    if (term.call == nullptr) continue;
    if (!term.call->bind(node)) return false;
    term.predicate = term.call->condition();
  }
  return true;
}

bool Quals::checks_srids() const {
  return std::any_of(terms_.begin(), terms_.end(), [](const Term& term) {
    return term.predicate != nullptr && term.call->checks_srid();
  });
}

bool Quals::reads_courses() const {
  return std::any_of(terms_.begin(), terms_.end(), [](const Term& term) {
    return term.call != nullptr && term.call->reads_courses();
  });
}

bool Quals::objects_to(std::int32_t srid) const {
  return std::any_of(terms_.begin(), terms_.end(), [srid](const Term& term) {
    return term.predicate != nullptr && term.call->objects_to(srid);
  });
}

std::size_t Quals::areas() const {
  std::size_t most = 1;
  for (const Term& term : terms_) {
    if (term.predicate != nullptr) most = std::max(most, term.predicate->areas());
  }
  return most;
}

// Combines the verdicts that `leaf` gives on the spatial calls, through AND and OR. The result is
// about the purely spatial clauses alone, unless another rules the cell out: those others are run
// for every row anyway.
template <class Leaf>
Match Quals::fold(std::size_t at, const Leaf& leaf) const {
  const Term& term = terms_[at];
  if (term.kind == Term::Kind::kOther) return Match::kMaybe;
  if (term.kind == Term::Kind::kCall) return term.predicate == nullptr ? Match::kNone : leaf(term);
  const bool all = term.kind == Term::Kind::kAnd;
  Match match = all ? Match::kAll : Match::kNone;
  for (std::size_t child = at + 1; child < term.end; child = terms_[child].end) {
    const Match part = fold(child, leaf);
    if (all && part == Match::kNone) return part;
    // A call whose time varies is run for every row too, but smaller cells may still be ruled out.
    if (at == 0 && !terms_[child].spatial && terms_[child].kind != Term::Kind::kCall) continue;
    match = all ? std::min(match, part) : std::max(match, part);
  }
  return match;
}

// A box operator can be sure of a whole cell. A function cannot, because PostGIS may still raise
// for a row's SRID or type.
Match Quals::test(const Box& cell) const {
  return fold(0, [&](const Term& term) {
    const Match match = term.predicate->test(cell);
    return is_box_op(term.call->call().op) ? match : std::min(match, Match::kMaybe);
  });
}

Match Quals::test_points(const Box& cell) const {
  return fold(0, [&](const Term& term) { return term.predicate->test(cell); });
}

bool Quals::admits_nowhere() const {
  return fold(0, [](const Term& term) {
           return term.predicate->admits_empty() ? Match::kMaybe : Match::kNone;
         }) != Match::kNone;
}

Box Quals::reach(const Layer& layer) const { return reach(0, layer); }

Box Quals::reach(std::size_t at, const Layer& layer) const {
  const Term& term = terms_[at];
  if (term.kind == Term::Kind::kOther) return {};
  if (term.kind == Term::Kind::kCall) {
    return term.predicate == nullptr ? Box::nothing() : term.predicate->reach(layer);
  }
  const bool all = term.kind == Term::Kind::kAnd;
  Box box = all ? Box{} : Box::nothing();
  for (std::size_t child = at + 1; child < term.end; child = terms_[child].end) {
    box = all ? BoxRegion::both(box, reach(child, layer)) : box.joined(reach(child, layer));
  }
  return box;
}

std::optional<Box> Quals::wrapped_reach(const Layer& layer) const {
  std::optional<Box> all;
  for (const Term& term : terms_) {
    if (term.predicate == nullptr) continue;
    if (const std::optional<Box> box = term.predicate->wrapped_reach(layer)) {
      all = all ? all->joined(*box) : box;
    }
  }
  return all;
}

bool Quals::screen(const Geometry& geometry, bool true_box) {
  has_unread_vertices_ = !geometry.whole && true_box;
  for (Term& term : terms_) {
    if (term.kind != Term::Kind::kCall) continue;
    term.verdict = term.predicate == nullptr
                       ? Match::kNone
                       : term.predicate->test_row(geometry.header, geometry.whole, true_box);
  }
  terms_[0].verdict = fold(0, [](const Term& term) { return term.verdict; });
  return terms_[0].verdict != Match::kNone;
}

void Quals::assume_match() { terms_[0].verdict = Match::kAll; }

bool Quals::holds(std::size_t at, NullableDatum geometry) {
  const Term& term = terms_[at];
  if (term.kind == Term::Kind::kCall) {
    Match verdict = term.verdict;
    if (verdict == Match::kMaybe && has_unread_vertices_ && term.call->reads_courses()) {
      geometry.value = PointerGetDatum(PG_DETOAST_DATUM(geometry.value));
      verdict = term.predicate->test_row(read_geometry(geometry.value), true, true);
    }
    if (verdict != Match::kMaybe) return verdict == Match::kAll;
    const NullableDatum result = term.call->invoke(geometry, node_);
    return !result.isnull && DatumGetBool(result.value);
  }
  const bool all = term.kind == Term::Kind::kAnd;
  for (std::size_t child = at + 1; child < term.end; child = terms_[child].end) {
    if (holds(child, geometry) != all) return !all;
  }
  return all;
}

bool Quals::passes(TupleTableSlot* row) {
  LSS_ASSERT(holds_no_page_lock());
  const bool spatial_hold = is_decided();
  if (spatial_hold && terms_[0].spatial) return true;
  node_->ps_ExprContext->ecxt_scantuple = row;
  for (std::size_t at = 1; at < terms_.size(); at = terms_[at].end) {
    if (!terms_[at].spatial) {
      if (!ExecQual(terms_[at].compiled, node_->ps_ExprContext)) return false;
    } else if (!spatial_hold) {
      NullableDatum geometry{};
      geometry.value = slot_getattr(row, subject_.column, &geometry.isnull);
      if (!holds(at, geometry)) return false;
    }
  }
  return true;
}

}  // namespace lss

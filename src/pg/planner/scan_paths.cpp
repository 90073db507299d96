#include "pg/planner/scan_paths.h"

#include "pg/planner/cost.h"
#include "pg/planner/leading_columns.h"
#include "pg/planner/scan_plan.h"

extern "C" {
#include "access/stratnum.h"
#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

// By the ordinary order of numbers: ORDER BY ... USING can name another.
bool is_least_first(const PathKey& key) {
#if PG_VERSION_NUM >= 180000
  const bool ascending = key.pk_cmptype == COMPARE_LT;
#else
  const bool ascending = key.pk_strategy == BTLessStrategyNumber;
#endif
  return ascending && !key.pk_nulls_first &&
         get_opfamily_member(key.pk_opfamily, FLOAT8OID, FLOAT8OID, BTLessStrategyNumber) ==
             Float8LessOperator;
}

// At least those on `rel`, which may be a partition.
List* members_of(EquivalenceClass* equal_values, [[maybe_unused]] const RelOptInfo* rel) {
#if PG_VERSION_NUM >= 180000
  List* members = NIL;
  EquivalenceMemberIterator iterator;
  setup_eclass_member_iterator(&iterator, equal_values, rel->relids);
  while (EquivalenceMember* member = eclass_member_iterator_next(&iterator))
    members = lappend(members, member);
  return members;
#else
  return equal_values->ec_members;
#endif
}

// The distance from the column by which the query wants its rows, nearest first.
Expr* wanted_distance(PlannerInfo* root, RelOptInfo* rel, const Subject& subject) {
  if (root->query_pathkeys == NIL) return nullptr;
  const auto* key = linitial_node(PathKey, root->query_pathkeys);
  if (!is_least_first(*key) || key->pk_eclass->ec_has_volatile) return nullptr;
  for (const EquivalenceMember* member :
       items<EquivalenceMember>(members_of(key->pk_eclass, rel))) {
    if (bms_equal(member->em_relids, rel->relids) && match_distance(member->em_expr, subject)) {
      return member->em_expr;
    }
  }
  return nullptr;
}

void add_once(Vector<Relids>& sets, Relids set) {
  if (std::ranges::none_of(sets, [&](Relids it) { return bms_equal(it, set); }))
    sets.push_back(set);
}

// The sets of other tables whose values are worth having as parameters.
Vector<Relids> useful_outers(const Candidate& candidate, const Access& access) {
  Vector<Relids> outers = {candidate.rel->lateral_relids};
  for (RestrictInfo* clause : items<RestrictInfo>(candidate.narrowing(candidate.rel->joininfo))) {
    if (join_clause_is_movable_to(clause, candidate.rel))
      add_once(outers, candidate.outer_of(*clause));
  }
  if (access.leading_columns == 0) return outers;
  // PostgreSQL has found the joins that give values to indexed columns, for its own paths.
  const std::size_t spatial = outers.size();
  for (const ParamPathInfo* join : items<ParamPathInfo>(candidate.rel->ppilist)) {
    for (std::size_t i = 0; i < spatial; ++i)
      add_once(outers, bms_union(outers[i], join->ppi_req_outer));
  }
  return outers;
}

void add_scan(ScanCosts& costs, const Candidate& candidate, const Access& access, Relids outer) {
  Path* path = &make_scan_path(candidate, access, outer)->path;
  List* clauses = list_concat_copy(candidate.rel->baserestrictinfo, join_clauses_of(path));
  const auto leading = leading_values(access.index, access.leading_columns, clauses);
  if (!leading || (access.distance == nullptr && candidate.narrowing(clauses) == NIL)) return;
  List* index_clauses = NIL;
  for (const LeadingValue& it : *leading)
    index_clauses = lappend(index_clauses, list_nth(clauses, it.clause));
  const double pages = costs.set(path, access.index, index_clauses);
  const bool may_divide = path->parallel_safe && access.distance == nullptr && bms_is_empty(outer);
  add_path(candidate.rel, path);
  if (!may_divide) return;
  const int workers =
      compute_parallel_worker(candidate.rel, pages, -1, max_parallel_workers_per_gather);
  if (workers == 0) return;
  Path* part = &make_scan_path(candidate, access, outer)->path;
  part->parallel_aware = true;
  part->parallel_workers = workers;
  costs.set(part, access.index, index_clauses);
  add_partial_path(candidate.rel, part);
}

}  // namespace

void add_scan_paths(const Candidate& candidate, bool ordered) {
  RelOptInfo* rel = candidate.rel;
  Expr* distance = ordered ? wanted_distance(candidate.root, rel, candidate.subject()) : nullptr;
  ScanCosts costs(candidate);
  // The list leaves out an index that is not valid, or that this snapshot must not use.
  for (IndexOptInfo* index : items<IndexOptInfo>(rel->indexlist)) {
    const std::optional<int> leading = columns_before_key(*index, candidate.attachment->iv);
    const bool has_all_rows =
        index->indpred == NIL || index->predOK || index->indexoid == candidate.attachment->index;
    if (!leading || !has_all_rows) continue;
    const Access access{index, *leading};
    if (distance != nullptr)
      add_scan(costs, candidate, {index, *leading, distance}, rel->lateral_relids);
    for (Relids outer : useful_outers(candidate, access)) {
      if (costs.has_conditions() || !bms_is_empty(outer)) add_scan(costs, candidate, access, outer);
    }
  }
}

}  // namespace lss

// Each arm is planned as if it were the whole condition, on a copy of the table's planning state.
// So PostgreSQL chooses among its own indexes as usual, and they compete with ours.
#include "pg/planner/or_paths.h"

#include "pg/planner/cost.h"
#include "pg/planner/scan_paths.h"
#include "pg/planner/scan_plan.h"
#include "pg/scan/overlay.h"

extern "C" {
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
}

namespace lss {
namespace {

using AttachmentList = std::span<const Attachment* const>;

bool has_condition(Expr* clause, const Subject& subject) {
  if (!is_andclause(clause) && !is_orclause(clause))
    return match_condition(clause, subject).has_value();
  check_stack_depth();
  return std::ranges::any_of(items<Expr>(castNode(BoolExpr, clause)->args),
                             [&](Expr* part) { return has_condition(part, subject); });
}

// If the clause is an OR with a spatial condition that no one index serves, the column of that.
std::optional<Candidate> mixed_or(PlannerInfo* root, RelOptInfo* rel, AttachmentList attachments,
                                  RestrictInfo* clause) {
  if (clause->pseudoconstant || !restriction_is_or_clause(clause)) return std::nullopt;
  std::optional<Candidate> found;
  for (const Attachment* attachment : attachments) {
    const Candidate candidate{root, rel, attachment};
    if (narrows_scan(clause->clause, candidate.subject())) return std::nullopt;
    if (!found && has_condition(clause->clause, candidate.subject())) found = candidate;
  }
  return found;
}

// The table with these clauses in place of its own, and with no paths yet.
RelOptInfo* restricted_to(PlannerInfo* root, const RelOptInfo& table, const List* clauses) {
  auto* rel = make<RelOptInfo>(table);
  rel->pathlist = rel->partial_pathlist = rel->ppilist = NIL;
  rel->baserestrictinfo = rel->joininfo = rel->indexlist = NIL;
  rel->has_eclass_joins = false;
  for (RestrictInfo* clause : items<RestrictInfo>(clauses)) {
    List*& list =
        bms_is_subset(clause->clause_relids, rel->relids) ? rel->baserestrictinfo : rel->joininfo;
    list = lappend(list, clause);
  }
  for (const IndexOptInfo* original : items<IndexOptInfo>(table.indexlist)) {
    auto* index = make<IndexOptInfo>(*original);
    index->rel = rel;
    rel->indexlist = lappend(rel->indexlist, index);
  }
  check_index_predicates(root, rel);
  cost_qual_eval(&rel->baserestrictcost, rel->baserestrictinfo, root);
  rel->rows = clamp_row_est(
      rel->tuples * clauselist_selectivity(root, rel->baserestrictinfo, 0, JOIN_INNER, nullptr));
  return rel;
}

bool can_make_bitmap(Path* path) {
  if (!IsA(path, IndexPath)) return true;
  const IndexPath& scan = *castNode(IndexPath, path);
  return scan.indexinfo->amhasgetbitmap &&
         (scan.indexclauses != NIL || scan.indexinfo->indpred != NIL);
}

// The paths that together find the rows of an arm; NIL if no index does.
List* plan_arm(const Candidate& table, AttachmentList attachments, const List* clauses,
               Relids outer) {
  PlannerInfo* root = table.root;
  RelOptInfo* rel = restricted_to(root, *table.rel, clauses);
  create_index_paths(root, rel);
  for (const Attachment* attachment : attachments) add_scan_paths({root, rel, attachment}, false);
  add_or_paths(root, rel, attachments);

  Path* best = nullptr;
  for (Path* path : items<Path>(rel->pathlist)) {
    if (bms_is_subset(PATH_REQ_OUTER(path), outer) && can_make_bitmap(path) &&
        (best == nullptr || compare_path_costs(path, best, TOTAL_COST) < 0)) {
      best = path;
    }
  }
  if (best == nullptr) return NIL;
  if (const Access* ours = access_of(best); ours != nullptr && ours->arms != NIL) return ours->arms;
  if (!IsA(best, IndexPath)) return list_make1(best);
  return list_make1(
      create_bitmap_heap_path(root, rel, best, PATH_REQ_OUTER(best), loop_count(root, best), 0));
}

// Another OR, or a spatial condition with its many areas, would be planned anew for each arm. If it
// rules out much, it has a path of its own.
bool helps_arms(PlannerInfo* root, RelOptInfo* rel, AttachmentList attachments,
                RestrictInfo* clause) {
  const auto is_spatial = [&](const Attachment* attachment) {
    return narrows_scan(clause->clause, Candidate{root, rel, attachment}.subject());
  };
  return !clause->pseudoconstant && live_column(clause->clause) == 0 &&
         !restriction_is_or_clause(clause) && std::ranges::none_of(attachments, is_spatial);
}

// `others` are the table's other clauses. Those that the scan will apply hold in every arm.
void add_or_path(const Candidate& candidate, AttachmentList attachments, const RestrictInfo& clause,
                 const List* others) {
  check_stack_depth();
  Relids outer = candidate.outer_of(clause);
  List* context = NIL;
  for (RestrictInfo* other : items<RestrictInfo>(others)) {
    if (bms_is_subset(candidate.outer_of(*other), outer)) context = lappend(context, other);
  }
  List* arms = NIL;
  for (Node* arm : items<Node>(castNode(BoolExpr, clause.orclause)->args)) {
    CHECK_FOR_INTERRUPTS();
    const List* own = is_andclause(arm) ? castNode(BoolExpr, arm)->args : list_make1(arm);
    const List* paths = plan_arm(candidate, attachments, list_concat_copy(own, context), outer);
    if (paths == NIL) return;
    arms = list_concat(arms, paths);
  }
  if (std::ranges::none_of(items<Path>(arms), access_of)) return;
  Path* path = &make_scan_path(candidate, {.arms = arms}, outer)->path;
  cost_or_scan(path, candidate, arms);
  add_path(candidate.rel, path);
}

}  // namespace

void add_or_paths(PlannerInfo* root, RelOptInfo* rel, AttachmentList attachments) {
  List* clauses = list_copy(rel->baserestrictinfo);
  for (RestrictInfo* clause : items<RestrictInfo>(rel->joininfo)) {
    if (join_clause_is_movable_to(clause, rel)) clauses = lappend(clauses, clause);
  }
  List* others = NIL;
  Vector<std::pair<RestrictInfo*, Candidate>> ors;
  for (RestrictInfo* clause : items<RestrictInfo>(clauses)) {
    if (const std::optional<Candidate> candidate = mixed_or(root, rel, attachments, clause)) {
      ors.emplace_back(clause, *candidate);
    } else if (helps_arms(root, rel, attachments, clause)) {
      others = lappend(others, clause);
    }
  }
  for (const auto& [clause, candidate] : ors) add_or_path(candidate, attachments, *clause, others);
}

}  // namespace lss

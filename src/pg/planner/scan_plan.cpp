#include "pg/planner/scan_plan.h"

#include "pg/base/boundary.h"
#include "pg/planner/leading_columns.h"
#include "pg/postgis/geometry.h"
#include "pg/postgis/grid_type.h"
#include "pg/scan/node.h"

extern "C" {
#include "optimizer/clauses.h"
#include "optimizer/pathnode.h"
}

namespace lss {
namespace {

// PostgreSQL neither copies nor reads what a custom path holds.
struct Described {
  Candidate candidate;
  Access access;
};

const Described& described(const CustomPath* path) {
  return *static_cast<const Described*>(linitial(path->custom_private));
}

// The executor narrows by every clause that it recognises, and it does not look inside a test.
Expr* hidden(Expr* clause) {
  auto* test = makeNode(BooleanTest);
  test->arg = clause;
  test->booltesttype = IS_TRUE;
  test->location = -1;
  return reinterpret_cast<Expr*>(test);
}

// An arm runs no clause on a row. It keeps those by which it reads the index.
CustomScan* as_arm(const CustomScan& scan) {
  ScanPlan plan = ScanPlan::of(&scan);
  const Subject subject{static_cast<int>(scan.scan.scanrelid), plan.column};
  Vector<LeadingValue> leading(plan.leading.begin(), plan.leading.end());
  List* kept = NIL;
  for (LeadingValue& it : leading) {
    kept = lappend(kept, list_nth(plan.clauses, it.clause));
    it.clause = list_length(kept) - 1;
  }
  for (Expr* clause : items<Expr>(plan.clauses)) {
    if (narrows_scan(clause, subject)) kept = lappend(kept, clause);
  }
  plan.leading = leading;
  plan.clauses = kept;
  plan.is_arm = true;
  CustomScan* arm = plan.to_node();
  arm->scan = scan.scan;
  arm->scan.plan.targetlist = NIL;
  arm->custom_relids = scan.custom_relids;
  return arm;
}

// Of the scan that was planned for an arm, the part that reads indexes.
Plan* index_part(Plan* scan) {
  // Clauses that do not depend on the row are checked above the whole OR as well.
  if (IsA(scan, Result)) scan = outerPlan(scan);
  return IsA(scan, CustomScan) ? &as_arm(*castNode(CustomScan, scan))->scan.plan : outerPlan(scan);
}

CustomScan* plan_scan(const Candidate& candidate, const Access& access, const List* all_clauses) {
  ScanPlan plan{.index = access.index == nullptr ? InvalidOid : access.index->indexoid,
                .column = candidate.attachment->geom,
                .srid = typmod_srid(candidate.attachment->typmod),
                .grid = grid_text(candidate.attachment->grid),
                .distance = access.distance,
                .secured = candidate.root->qual_security_level > 0};
  List* clauses = NIL;
  for (RestrictInfo* it : items<RestrictInfo>(all_clauses)) {
    if (it->pseudoconstant) continue;
    clauses = lappend(clauses, it);
    const bool hides = !candidate.may_use(it) && narrows_scan(it->clause, candidate.subject());
    plan.clauses = lappend(plan.clauses, hides ? hidden(it->clause) : it->clause);
  }
  // They are matched again, since a join of partitions has by now rewritten its clauses.
  const auto leading = leading_values(access.index, access.leading_columns, clauses);
  if (!leading) elog(ERROR, "a leading column of an LSS scan has no value");
  plan.leading = *leading;
  return plan.to_node();
}

Plan* create_plan(PlannerInfo* /*root*/, RelOptInfo* rel, CustomPath* path, List* targets,
                  List* clauses, List* children) {
  return guarded([&] {
    CustomScan* node = plan_scan(described(path).candidate, described(path).access, clauses);
    node->scan.plan.targetlist = targets;
    node->scan.scanrelid = rel->relid;
    node->flags = path->flags;
    for (Plan* child : items<Plan>(children))
      node->custom_plans = lappend(node->custom_plans, index_part(child));
    return &node->scan.plan;
  });
}

const CustomPathMethods kPathMethods = {"LSS", create_plan, nullptr};

}  // namespace

CustomPath* make_scan_path(const Candidate& candidate, const Access& access, Relids outer) {
  PlannerInfo* root = candidate.root;
  RelOptInfo* rel = candidate.rel;
  auto* custom = makeNode(CustomPath);
  custom->flags = CUSTOMPATH_SUPPORT_PROJECTION;
  custom->methods = &kPathMethods;
  custom->custom_paths = access.arms;
  custom->custom_private = list_make1(make<Described>(Described{candidate, access}));

  Path& path = custom->path;
  path.pathtype = T_CustomScan;
  path.parent = rel;
  path.pathtarget = rel->reltarget;
  path.param_info = get_baserel_parampathinfo(root, rel, outer);
  path.rows = path.param_info != nullptr ? path.param_info->ppi_rows : rel->rows;
  path.parallel_safe =
      rel->consider_parallel && is_parallel_safe(root, reinterpret_cast<Node*>(access.distance));
  path.pathkeys = access.distance == nullptr ? NIL : list_make1(linitial(root->query_pathkeys));
  return custom;
}

const Access* access_of(const Path* path) {
  const auto* custom = reinterpret_cast<const CustomPath*>(path);
  return IsA(path, CustomPath) && custom->methods == &kPathMethods ? &described(custom).access
                                                                   : nullptr;
}

}  // namespace lss

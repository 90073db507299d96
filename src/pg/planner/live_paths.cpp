#include "pg/planner/live_paths.h"

#include "pg/base/expressions.h"
#include "pg/live/store/tracking.h"
#include "pg/scan/live_scan.h"
#include "pg/scan/overlay.h"

extern "C" {
#include "nodes/makefuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"
}

namespace lss {
namespace {

constexpr double kLookupInTuples = 3;

Plan* create_plan(PlannerInfo* /*root*/, RelOptInfo* rel, CustomPath* path, List* targets,
                  List* clauses, List* children) {
  auto* plan = makeNode(CustomScan);
  for (Expr* clause : items<Expr>(extract_actual_clauses(clauses, false))) {
    List*& list = live_column(clause) != 0 ? plan->custom_exprs : plan->scan.plan.qual;
    list = lappend(list, clause);
  }
  // Clauses that do not depend on the row are checked above this node as well.
  auto* inner = static_cast<Plan*>(linitial(children));
  if (IsA(inner, Result)) inner = outerPlan(inner);
  inner->qual = NIL;
  // We read its scan slot. With no target at all, a bitmap scan would not fetch the rows.
  inner->targetlist = list_make1(
      makeTargetEntry(reinterpret_cast<Expr*>(makeBoolConst(true, false)), 1, nullptr, false));

  plan->scan.plan.targetlist = targets;
  plan->scan.scanrelid = rel->relid;
  plan->flags = path->flags;
  plan->methods = &kLiveScanMethods;
  plan->custom_plans = list_make1(inner);
  return &plan->scan.plan;
}

const CustomPathMethods kPathMethods = {"LSS Live", create_plan, nullptr};

// Null unless it is read through a live view. A table that is not tracked has no fields.
const Fields* live_fields(const PlannerInfo* root, const RelOptInfo* rel) {
  static const Fields none;
  if (!is_live(rel)) return nullptr;
  const Tracking* tracking = tracking_of(planner_rt_fetch(rel->relid, root)->relid);
  return tracking == nullptr ? &none : &tracking->fields;
}

// Before the filter; for a parallel scan, by one process.
double rows_fetched(Path* scan, const RelOptInfo* rel) {
  Selectivity share = 1;
  if (scan->pathtype == T_IndexScan) {
    share = castNode(IndexPath, scan)->indexselectivity;
  } else if (scan->pathtype == T_BitmapHeapScan) {
    Cost unused = 0;
    cost_bitmap_tree_node(castNode(BitmapHeapPath, scan)->bitmapqual, &unused, &share);
  } else if (scan->pathtype != T_SeqScan) {
    return scan->rows;
  }
  return share * rel->tuples / (scan->parallel_workers + 1);
}

// A scan that is not wrapped and does not know the clause evaluates it, which raises an error.
void wrap_all(List* paths, const RelOptInfo* rel, double lookup) {
  constexpr std::array kPlain = {T_SeqScan,        T_SampleScan, T_IndexScan,
                                 T_BitmapHeapScan, T_TidScan,    T_TidRangeScan};
  for (Path*& inner : items<Path>(paths)) {
    if (std::find(kPlain.begin(), kPlain.end(), inner->pathtype) == kPlain.end()) continue;
    auto* path = makeNode(CustomPath);
    path->path = *inner;
    path->path.type = T_CustomPath;
    path->path.pathtype = T_CustomScan;
    path->path.parallel_aware = false;
    path->path.total_cost += lookup * rows_fetched(inner, rel);
    path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
    path->custom_paths = list_make1(inner);
    path->methods = &kPathMethods;
    inner = &path->path;
  }
}

bool index_reads(const IndexOptInfo& index, const Fields& fields) {
  Bitmapset* columns = nullptr;
  pull_varattnos(reinterpret_cast<Node*>(index.indexprs), index.rel->relid, &columns);
  pull_varattnos(reinterpret_cast<Node*>(index.indpred), index.rel->relid, &columns);
  for (const int column : std::span(index.indexkeys, index.ncolumns)) {
    if (column > 0) columns = bms_add_member(columns, column - FirstLowInvalidHeapAttributeNumber);
  }
  return fields.among(columns) != 0;
}

// Any other index on a field knows only the stored values.
void forget_indexes_on(const Fields& fields, PlannerInfo* root, RelOptInfo* rel) {
  List* others = NIL;
  for (IndexOptInfo* info : items<IndexOptInfo>(rel->indexlist)) {
    if (!index_reads(*info, fields)) others = lappend(others, info);
  }
  if (list_length(others) == list_length(rel->indexlist)) return;
  rel->indexlist = others;
  rel->pathlist = NIL;
  rel->partial_pathlist = NIL;
  add_path(rel, create_seqscan_path(root, rel, rel->lateral_relids, 0));
  create_index_paths(root, rel);
  create_tidscan_paths(root, rel);
}

set_rel_pathlist_hook_type previous_hook = nullptr;

void set_paths(PlannerInfo* root, RelOptInfo* rel, Index number, RangeTblEntry* entry) {
  const bool live =
      entry->relkind == RELKIND_RELATION && !entry->inh && !IS_DUMMY_REL(rel) && is_live(rel);
  if (live && entry->tablesample == nullptr) forget_indexes_on(*live_fields(root, rel), root, rel);
  const double lookup = live ? lookup_cost(root, rel, NIL) : 0;
  const auto wrap = [&] {
    wrap_all(rel->pathlist, rel, lookup);
    wrap_all(rel->partial_pathlist, rel, lookup);
  };
  // First, so that the LSS scan's paths meet the full costs; then what another extension has added.
  if (live) wrap();
  if (previous_hook != nullptr) previous_hook(root, rel, number, entry);
  if (live) wrap();
}

}  // namespace

const Path* unwrapped(const Path* path) {
  const auto* custom = reinterpret_cast<const CustomPath*>(path);
  const bool ours = IsA(path, CustomPath) && custom->methods == &kPathMethods;
  return ours ? static_cast<const Path*>(linitial(custom->custom_paths)) : path;
}

bool is_live(const RelOptInfo* rel) {
  return std::ranges::any_of(items<RestrictInfo>(rel->baserestrictinfo),
                             [](const RestrictInfo* it) { return live_column(it->clause) != 0; });
}

double lookup_cost(const PlannerInfo* root, const RelOptInfo* rel, List* except) {
  const Fields* fields = live_fields(root, rel);
  if (fields == nullptr) return 0;
  Bitmapset* columns = nullptr;
  pull_varattnos(reinterpret_cast<Node*>(rel->reltarget->exprs), rel->relid, &columns);
  for (RestrictInfo* it : items<RestrictInfo>(rel->baserestrictinfo)) {
    if (list_member_ptr(except, it) || live_column(it->clause) != 0) continue;
    pull_varattnos(reinterpret_cast<Node*>(it->clause), rel->relid, &columns);
  }
  return fields->among(columns) != 0 ? kLookupInTuples * cpu_tuple_cost : 0;
}

void install_live_paths() {
  RegisterCustomScanMethods(&kLiveScanMethods);
  previous_hook = set_rel_pathlist_hook;
  set_rel_pathlist_hook = set_paths;
}

}  // namespace lss

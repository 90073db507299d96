#include "pg/planner/live_paths.h"

#include "pg/base/expressions.h"
#include "pg/scan/live_scan.h"
#include "pg/scan/overlay.h"

extern "C" {
#include "nodes/makefuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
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

// 0 unless it is read through a live view.
AttrNumber tracked_column(const RelOptInfo* rel) {
  for (const RestrictInfo* it : items<RestrictInfo>(rel->baserestrictinfo)) {
    if (const AttrNumber column = live_column(it->clause)) return column;
  }
  return 0;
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

bool index_reads(const IndexOptInfo& index, AttrNumber column) {
  Bitmapset* columns = nullptr;
  pull_varattnos(reinterpret_cast<Node*>(index.indexprs), index.rel->relid, &columns);
  pull_varattnos(reinterpret_cast<Node*>(index.indpred), index.rel->relid, &columns);
  return std::count(index.indexkeys, index.indexkeys + index.ncolumns, column) > 0 ||
         includes_column(columns, column);
}

// Any other index on the geometry knows only the stored positions.
void forget_indexes_on(AttrNumber column, PlannerInfo* root, RelOptInfo* rel) {
  List* others = NIL;
  for (IndexOptInfo* info : items<IndexOptInfo>(rel->indexlist)) {
    if (!index_reads(*info, column)) others = lappend(others, info);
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
  bool live = false;
  if (entry->relkind == RELKIND_RELATION && !entry->inh && !IS_DUMMY_REL(rel)) {
    for (const RestrictInfo* clause : items<RestrictInfo>(rel->baserestrictinfo)) {
      const AttrNumber column = live_column(clause->clause);
      live |= column != 0;
      if (column != 0 && entry->tablesample == nullptr) forget_indexes_on(column, root, rel);
    }
  }
  const double lookup = live ? lookup_cost(rel, NIL) : 0;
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

bool is_live(const RelOptInfo* rel) { return tracked_column(rel) != 0; }

double lookup_cost(const RelOptInfo* rel, List* except) {
  const AttrNumber column = tracked_column(rel);
  if (column == 0) return 0;
  Bitmapset* columns = nullptr;
  pull_varattnos(reinterpret_cast<Node*>(rel->reltarget->exprs), rel->relid, &columns);
  for (RestrictInfo* it : items<RestrictInfo>(rel->baserestrictinfo)) {
    if (list_member_ptr(except, it) || live_column(it->clause) != 0) continue;
    pull_varattnos(reinterpret_cast<Node*>(it->clause), rel->relid, &columns);
  }
  return includes_column(columns, column) ? kLookupInTuples * cpu_tuple_cost : 0;
}

void install_live_paths() {
  RegisterCustomScanMethods(&kLiveScanMethods);
  previous_hook = set_rel_pathlist_hook;
  set_rel_pathlist_hook = set_paths;
}

}  // namespace lss

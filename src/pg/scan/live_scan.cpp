#include "pg/scan/live_scan.h"

#include "pg/base/boundary.h"
#include "pg/base/expressions.h"
#include "pg/scan/overlay.h"

extern "C" {
#include "executor/executor.h"
#include "nodes/extensible.h"
#include "nodes/makefuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "storage/bufmgr.h"
}

namespace lss {
namespace {

constexpr const char* kName = "LSS Live";
constexpr double kLookupInTuples = 3;

struct LiveNode {
  CustomScanState base;
  ScanState* inner;
  Overlay* overlay;
  HeapTupleData row;
  Buffer warm_buffer;
};

LiveNode& node_of(void* state) { return *static_cast<LiveNode*>(state); }

void begin(CustomScanState* state, EState* estate, int flags) {
  LiveNode& node = node_of(state);
  const auto* plan = castNode(CustomScan, state->ss.ps.plan);
  Relation table = state->ss.ss_currentRelation;
  List* marks = plan->custom_exprs;
  node.overlay = guarded([&] { return Overlay::take_from(marks, table, estate->es_snapshot); });

  List* uses = list_concat_copy(plan->scan.plan.qual, plan->scan.plan.targetlist);
  if (node.overlay != nullptr &&
      !node.overlay->is_read_by(uses, static_cast<int>(plan->scan.scanrelid))) {
    node.overlay = nullptr;
  }

  // What the executor has compiled is for a virtual slot, which has no system columns. A recheck
  // after a concurrent update fetches a row from the table straight into the slot.
  ExecInitScanTupleSlot(
      estate, &state->ss, RelationGetDescr(table),
      estate->es_epq_active != nullptr ? &TTSOpsBufferHeapTuple : &TTSOpsHeapTuple);
  state->ss.ps.subPlan = NIL;
  ExecAssignScanProjectionInfo(&state->ss);
  state->ss.ps.qual = ExecInitQual(plan->scan.plan.qual, &state->ss.ps);

  PlanState* inner = ExecInitNode(static_cast<Plan*>(linitial(plan->custom_plans)), estate, flags);
  state->custom_ps = list_make1(inner);
  node.inner = reinterpret_cast<ScanState*>(inner);
}

// A sequential scan goes on to read all the rows of its page.
void look_ahead(LiveNode& node) {
  TupleTableSlot* slot = node.inner->ss_ScanTupleSlot;
  if (!IsA(node.inner, SeqScanState) || !TTS_IS_BUFFERTUPLE(slot)) return;
  const Buffer buffer = reinterpret_cast<BufferHeapTupleTableSlot*>(slot)->buffer;
  if (BufferIsValid(buffer) && buffer != std::exchange(node.warm_buffer, buffer)) {
    node.overlay->warm_page(BufferGetPage(buffer));
  }
}

TupleTableSlot* next_row(ScanState* state) {
  LiveNode& node = node_of(state);
  const TupleTableSlot* found = ExecProcNode(&node.inner->ps);
  if (TupIsNull(found)) return ExecClearTuple(state->ss_ScanTupleSlot);
  node.row = *ExecFetchSlotHeapTuple(node.inner->ss_ScanTupleSlot, false, nullptr);
  if (node.overlay != nullptr) {
    MemoryContext caller = MemoryContextSwitchTo(state->ps.ps_ExprContext->ecxt_per_tuple_memory);
    guarded([&] {
      look_ahead(node);
      node.overlay->apply(&node.row);
    });
    MemoryContextSwitchTo(caller);
  }
  node.row.t_tableOid = RelationGetRelid(state->ss_currentRelation);
  TupleTableSlot* slot = state->ss_ScanTupleSlot;
  if (TTS_IS_HEAPTUPLE(slot)) return ExecStoreHeapTuple(&node.row, slot, false);
  store_copy(&node.row, slot);
  return slot;
}

// The executor runs our clauses next, and they include those of the inner scan's index.
bool recheck_row(ScanState* state, TupleTableSlot* row) {
  Overlay* overlay = node_of(state).overlay;
  if (overlay != nullptr) guarded([&] { overlay->apply_in_recheck(*state, row); });
  return true;
}

TupleTableSlot* execute(CustomScanState* state) {
  return ExecScan(&state->ss, next_row, recheck_row);
}

void rescan(CustomScanState* state) {
  PlanState* inner = &node_of(state).inner->ps;
  if (state->ss.ps.chgParam != nullptr) UpdateChangedParamSet(inner, state->ss.ps.chgParam);
  ExecScanReScan(&state->ss);
  ExecReScan(inner);
}

void end(CustomScanState* state) { ExecEndNode(&node_of(state).inner->ps); }

const CustomExecMethods kExecMethods = [] {
  CustomExecMethods methods{};
  methods.CustomName = kName;
  methods.BeginCustomScan = begin;
  methods.ExecCustomScan = execute;
  methods.EndCustomScan = end;
  methods.ReScanCustomScan = rescan;
  return methods;
}();

Node* create_state(CustomScan* /*plan*/) {
  auto* node = static_cast<LiveNode*>(palloc0(sizeof(LiveNode)));
  NodeSetTag(node, T_CustomScanState);
  node->base.methods = &kExecMethods;
  return reinterpret_cast<Node*>(node);
}

const CustomScanMethods kScanMethods = {kName, create_state};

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
  plan->methods = &kScanMethods;
  plan->custom_plans = list_make1(inner);
  return &plan->scan.plan;
}

const CustomPathMethods kPathMethods = {kName, create_plan, nullptr};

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

void install_live_scan() {
  RegisterCustomScanMethods(&kScanMethods);
  previous_hook = set_rel_pathlist_hook;
  set_rel_pathlist_hook = set_paths;
}

}  // namespace lss

#include "pg/scan/live_scan.h"

#include "pg/base/boundary.h"
#include "pg/scan/overlay.h"

extern "C" {
#include "executor/executor.h"
#include "storage/bufmgr.h"
}

namespace lss {
namespace {

constexpr const char* kName = "LSS Live";

struct LiveNode {
  CustomScanState base;
  ScanState* inner;
  Overlay* overlay;
  HeapTupleData row;
  Buffer prefetched_buffer;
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
      !node.overlay->serve(uses, static_cast<int>(plan->scan.scanrelid))) {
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
  if (BufferIsValid(buffer) && buffer != std::exchange(node.prefetched_buffer, buffer)) {
    node.overlay->prefetch_page(BufferGetPage(buffer));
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

}  // namespace

const CustomScanMethods kLiveScanMethods = {kName, create_state};

}  // namespace lss

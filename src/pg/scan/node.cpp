// The executor node: its life cycle, around a range scan or an ordered scan.
#include "pg/scan/node.h"

#include "pg/base/boundary.h"
#include "pg/scan/entries.h"
#include "pg/scan/leading_values.h"

extern "C" {
#include "access/genam.h"
#include "executor/executor.h"
#include "pgstat.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

struct ScanNode {
  CustomScanState base;
  Relation index;
  std::int32_t srid;
  Source* source;
  BoundCall* distance;
  LeadingValues* leading;  // if the index has more columns than the key
  KeyClaims* claims;       // while it runs in parallel
  bool secured;
  MemoryContext scan_memory;  // for one run, until the next rescan
  bool bound;
  bool started;
  Rows* scan;  // null if there can be no rows
};

ScanNode& node_of(void* state) { return *static_cast<ScanNode*>(state); }

// PostgreSQL 15 gives a custom scan a virtual slot. We return heap tuples, with system columns.
void use_heap_slot(ScanState& scan, EState* estate) {
  ExecInitScanTupleSlot(estate, &scan, RelationGetDescr(scan.ss_currentRelation),
                        &TTSOpsBufferHeapTuple);
  scan.ps.subPlan = NIL;
  ExecAssignScanProjectionInfo(&scan);
}

bool may_write(const PlannedStmt& statement) {
  return statement.commandType != CMD_SELECT || statement.hasModifyingCTE ||
         statement.rowMarks != NIL;
}

void begin(CustomScanState* state, EState* estate, int flags) {
  guarded([&] {
    ScanNode& node = node_of(state);
    const auto* custom = castNode(CustomScan, state->ss.ps.plan);
    const ScanPlan plan = ScanPlan::of(custom);
    const Subject subject{static_cast<int>(custom->scan.scanrelid), plan.column};
    use_heap_slot(state->ss, estate);
    if ((flags & EXEC_FLAG_EXPLAIN_ONLY) == 0) {
      if (!IsMVCCSnapshot(estate->es_snapshot)) elog(ERROR, "an LSS scan needs an MVCC snapshot");
      if (OidIsValid(plan.index)) {
        node.index =
            index_open(plan.index, exec_rt_fetch(custom->scan.scanrelid, estate)->rellockmode);
      }
    }
    if (node.index != nullptr && IndexRelationGetNumberOfAttributes(node.index) > 1)
      node.leading = make<LeadingValues>(node.index, plan.leading, &state->ss.ps);
    for (Plan* arm : items<Plan>(custom->custom_plans))
      state->custom_ps = lappend(state->custom_ps, ExecInitNode(arm, estate, flags));
    node.secured = plan.secured;
    node.srid = plan.srid;
    List* clauses = plan.clauses;
    Overlay* overlay =
        Overlay::take_from(clauses, state->ss.ss_currentRelation, estate->es_snapshot);
    node.source = new (palloc(sizeof(Source)))
        Source{&state->ss,
               Grid::parse(plan.grid),
               plan.column,
               Quals(clauses, subject),
               BtreeReader(node.index, estate->es_snapshot),
               HeapReader(state->ss.ss_currentRelation, estate->es_snapshot,
                          may_write(*estate->es_plannedstmt)),
               overlay};
    node.source->quals.prepare(&state->ss.ps);
    if (overlay != nullptr) {
      List* rest = list_concat(node.source->quals.other_clauses(), custom->scan.plan.targetlist);
      if (plan.distance != nullptr) rest = lappend(rest, plan.distance);
      node.source->fields_are_used = overlay->serve(rest, subject.varno);
    }
    if (plan.distance != nullptr) {
      const std::optional<SpatialCall> call = match_distance(plan.distance, subject);
      if (!call) elog(ERROR, "the order of an LSS scan is not a distance");
      node.distance = make<BoundCall>(*call);
      node.distance->prepare(&state->ss.ps);
    }
    node.source->reads_courses = node.source->quals.reads_courses() ||
                                 (node.distance != nullptr && node.distance->reads_courses());
    node.scan_memory =
        AllocSetContextCreate(estate->es_query_cxt, "lss scan", ALLOCSET_DEFAULT_SIZES);
  });
}

// The SRID of some visible row, for a column that does not fix one.
std::optional<std::int32_t> some_srid(Source& source) {
  constexpr std::size_t kRowsToTry = 8;
  Vector<ItemPointerData> tids;
  BtreeReader::Position position{{source.grid.is_fixed() ? 0 : kNowhereKey + 1, kMaxKey}};
  if (const std::optional<Key> key = source.btree.first_key(position.keys.lo)) {
    position.keys = {*key, *key};
    source.btree.read_leaf(position, [&](Key /*key*/, std::span<ItemPointerData> found) {
      for (std::size_t i = 0; i < found.size() && tids.size() < kRowsToTry; ++i)
        tids.push_back(found[i]);
    });
  }
  source.btree.release();
  for (ItemPointerData& tid : tids) {
    source.heap.lock(ItemPointerGetBlockNumber(&tid));
    const OffsetNumber offset = source.heap.find(ItemPointerGetOffsetNumber(&tid));
    source.heap.unlock();
    if (offset == InvalidOffsetNumber) continue;
    source.heap.select(ItemPointerGetBlockNumber(&tid), offset);
    const NullableDatum geometry = source.heap.column(source.column);
    if (!geometry.isnull) return peek_geometry(geometry.value).header.srid;
  }
  return std::nullopt;
}

void bind(ScanNode& node) {
  if (node.bound) return;
  MemoryContext caller = MemoryContextSwitchTo(node.scan_memory);
  node.source->quals.bind();
  MemoryContextSwitchTo(caller);
  node.bound = true;
}

// False if no entry can match. It allocates in the current memory context.
bool prepare_index(ScanNode& node) {
  Source& source = *node.source;
  if (node.leading != nullptr) {
    if (!node.leading->bind(node.base.ss.ps.ps_ExprContext)) return false;
    source.btree.restrict_to(&node.leading->prefix());
  }
  std::optional<std::int32_t> srid;
  if (source.quals.checks_srids()) srid = node.srid != 0 ? node.srid : some_srid(source);
  source.read_everything = srid && source.quals.objects_to(*srid);
  source.srid = source.read_everything ? std::nullopt : srid;
  pgstat_count_index_scan(node.index);
  return true;
}

Rows* start_rows(ScanNode& node) {
  Source& source = *node.source;
  if (node.base.custom_ps != NIL)
    return start_range_scan(source, entries_of_any(node.base.custom_ps));
  if (!prepare_index(node)) return nullptr;
  if (node.distance == nullptr)
    return start_range_scan(source, entries_in_cells(source, node.claims));
  node.distance->bind(&node.base.ss.ps);
  return start_nearest_scan(source, *node.distance);
}

void start(ScanNode& node) {
  bind(node);
  MemoryContext caller = MemoryContextSwitchTo(node.scan_memory);
  node.scan = start_rows(node);
  node.started = true;
  MemoryContextSwitchTo(caller);
}

TupleTableSlot* next_row(ScanState* state) {
  ScanNode& node = node_of(state);
  MemoryContext caller = MemoryContextSwitchTo(state->ps.ps_ExprContext->ecxt_per_tuple_memory);
  const bool found = guarded([&] {
    if (!node.started) start(node);
    return node.scan != nullptr && node.scan->next();
  });
  node.source->heap.let_go();
  MemoryContextSwitchTo(caller);
  return found ? state->ss_ScanTupleSlot : ExecClearTuple(state->ss_ScanTupleSlot);
}

// After a concurrent update, for the row's newest version.
bool recheck_row(ScanState* state, TupleTableSlot* row) {
  ScanNode& node = node_of(state);
  MemoryContext caller = MemoryContextSwitchTo(state->ps.ps_ExprContext->ecxt_per_tuple_memory);
  const bool passes = guarded([&] {
    bind(node);
    if (node.source->overlay != nullptr) node.source->overlay->apply_in_recheck(*state, row);
    NullableDatum value{};
    value.value = slot_getattr(row, node.source->column, &value.isnull);
    const Geometry geometry = peek_geometry(value);
    return node.source->quals.screen(geometry, can_trust_box(geometry, false)) &&
           node.source->quals.passes(row);
  });
  MemoryContextSwitchTo(caller);
  return passes;
}

// The counts go where PostgreSQL gathers them from parallel workers; see explain.cpp.
void report_counts(ScanNode& node) {
  ScanCounts& counts = node.source->counts;
  if (node.index != nullptr && node.index->pgstat_info != nullptr) {
    pgstat_count_index_tuples(node.index, counts.entries);
    for (std::uint64_t i = 0; i < counts.read; ++i) pgstat_count_heap_fetch(node.index);
  }
  if (Instrumentation* instrument = node.base.ss.ps.instrument) {
    instrument->ntuples2 += static_cast<double>(counts.read);
    instrument->nfiltered1 += static_cast<double>(counts.rejected);
    instrument->nfiltered2 += static_cast<double>(counts.ranges);
  }
  counts = {};
}

TupleTableSlot* execute(CustomScanState* state) {
  TupleTableSlot* row = ExecScan(&state->ss, next_row, recheck_row);
  if (state->ss.ps.instrument != nullptr) report_counts(node_of(state));
  return row;
}

void stop(ScanNode& node) {
  report_counts(node);
  if (node.scan != nullptr) {
    MemoryContext caller = MemoryContextSwitchTo(node.scan_memory);
    guarded([&] { node.scan->close(); });
    MemoryContextSwitchTo(caller);
  }
  node.scan = nullptr;
  node.started = false;
  node.bound = false;
  node.source->heap.release();
}

void rescan(CustomScanState* state) {
  stop(node_of(state));
  MemoryContextReset(node_of(state).scan_memory);
  ExecScanReScan(&state->ss);
  // An arm whose parameters have changed is reset when it is next run.
  for (PlanState* arm : items<PlanState>(state->custom_ps)) {
    if (state->ss.ps.chgParam != nullptr) UpdateChangedParamSet(arm, state->ss.ps.chgParam);
    if (arm->chgParam == nullptr) ExecReScan(arm);
  }
}

void end(CustomScanState* state) {
  ScanNode& node = node_of(state);
  stop(node);
  for (PlanState* arm : items<PlanState>(state->custom_ps)) ExecEndNode(arm);
  if (node.index != nullptr) index_close(node.index, NoLock);
}

Size shared_size(CustomScanState* /*state*/, ParallelContext* /*context*/) {
  return sizeof(KeyClaims);
}

void share(CustomScanState* state, ParallelContext* /*context*/, void* memory) {
  node_of(state).claims = new (memory) KeyClaims();
}

void join(CustomScanState* state, shm_toc* /*contents*/, void* memory) {
  node_of(state).claims = static_cast<KeyClaims*>(memory);
}

void leave(CustomScanState* state) { node_of(state).claims = nullptr; }

const CustomExecMethods kMethods = [] {
  CustomExecMethods methods{};
  methods.CustomName = "LSS";
  methods.BeginCustomScan = begin;
  methods.ExecCustomScan = execute;
  methods.EndCustomScan = end;
  methods.ReScanCustomScan = rescan;
  methods.EstimateDSMCustomScan = shared_size;
  methods.InitializeDSMCustomScan = share;
  methods.ReInitializeDSMCustomScan = share;
  methods.InitializeWorkerCustomScan = join;
  methods.ShutdownCustomScan = leave;
  methods.ExplainCustomScan = explain_scan;
  return methods;
}();

}  // namespace

void find_entries(PlanState* state, TIDBitmap* bitmap) {
  ScanNode& node = node_of(state);
  if (state->chgParam != nullptr) ExecReScan(state);
  if (state->instrument != nullptr) InstrStartNode(state->instrument);
  bind(node);
  MemoryContext caller = MemoryContextSwitchTo(node.scan_memory);
  if (prepare_index(node)) add_to_bitmap(entries_in_cells(*node.source), bitmap);
  MemoryContextSwitchTo(caller);
  // The count would tell how many hidden rows lie in a window.
  const std::uint64_t found = node.secured ? 0 : node.source->counts.entries;
  if (state->instrument != nullptr) InstrStopNode(state->instrument, static_cast<double>(found));
  report_counts(node);
}

Node* create_scan_state(CustomScan* /*plan*/) {
  auto* node = static_cast<ScanNode*>(palloc0(sizeof(ScanNode)));
  NodeSetTag(node, T_CustomScanState);
  node->base.methods = &kMethods;
  return reinterpret_cast<Node*>(node);
}

}  // namespace lss

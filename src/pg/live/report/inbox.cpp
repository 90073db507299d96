// The inbox is a foreign table, because that is the one kind of relation that takes rows from both
// INSERT and COPY with no trigger and no storage, and hears when the statement ends. These are the
// callbacks of its wrapper. Reading it gives no rows.
#include "pg/base/boundary.h"

#include "pg/live/report/delivery.h"

extern "C" {
#include "executor/executor.h"
#include "foreign/fdwapi.h"
#include "optimizer/pathnode.h"
#include "optimizer/planmain.h"
}

namespace lss {
namespace {

void estimate_size(PlannerInfo* /*root*/, RelOptInfo* rel, Oid /*relid*/) { rel->rows = 1; }

void add_paths(PlannerInfo* root, RelOptInfo* rel, Oid /*relid*/) {
#if PG_VERSION_NUM >= 180000
  ForeignPath* path = create_foreignscan_path(root, rel, nullptr, rel->rows, 0, 0, 0, NIL,
                                              rel->lateral_relids, nullptr, NIL, NIL);
#elif PG_VERSION_NUM >= 170000
  ForeignPath* path = create_foreignscan_path(root, rel, nullptr, rel->rows, 0, 0, NIL,
                                              rel->lateral_relids, nullptr, NIL, NIL);
#else
  ForeignPath* path = create_foreignscan_path(root, rel, nullptr, rel->rows, 0, 0, NIL,
                                              rel->lateral_relids, nullptr, NIL);
#endif
  add_path(rel, &path->path);
}

ForeignScan* make_plan(PlannerInfo* /*root*/, RelOptInfo* rel, Oid /*relid*/, ForeignPath* /*path*/,
                       List* targets, List* /*clauses*/, Plan* outer) {
  return make_foreignscan(targets, NIL, rel->relid, NIL, NIL, NIL, NIL, outer);
}

Delivery& delivery_of(const ResultRelInfo* inbox) {
  return *static_cast<Delivery*>(inbox->ri_FdwState);
}

void begin_insert(ModifyTableState* node, ResultRelInfo* inbox, List* /*private_data*/,
                  int /*number*/, int flags) {
  if ((flags & EXEC_FLAG_EXPLAIN_ONLY) != 0) return;
  guarded([&] {
    inbox->ri_FdwState = make<Delivery>(*inbox, node->ps.state);
    run_after(node, delivery_of(inbox));
  });
}

// PostgreSQL also calls it for a foreign table that is a partition.
void begin_copy(ModifyTableState* node, ResultRelInfo* inbox) {
  if (inbox->ri_RootResultRelInfo != nullptr || node->ps.plan != nullptr) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("rows cannot be routed to \"%s\", which is an inbox",
                   RelationGetRelationName(inbox->ri_RelationDesc)),
            errhint("Insert into the inbox itself."));
  }
  guarded([&] { inbox->ri_FdwState = make<Delivery>(*inbox, node->ps.state); });
}

TupleTableSlot* insert_row(EState* /*estate*/, ResultRelInfo* inbox, TupleTableSlot* row,
                           TupleTableSlot* /*plan_row*/) {
  guarded([&] { delivery_of(inbox).add(row); });
  return row;
}

void end_rows(EState* /*estate*/, ResultRelInfo* inbox) {
  if (inbox->ri_FdwState != nullptr) guarded([&] { delivery_of(inbox).close(); });
}

}  // namespace

LSS_FUNCTION(lss_inbox_handler) {
  auto* routine = makeNode(FdwRoutine);
  routine->GetForeignRelSize = estimate_size;
  routine->GetForeignPaths = add_paths;
  routine->GetForeignPlan = make_plan;
  routine->BeginForeignScan = [](ForeignScanState* /*node*/, int /*flags*/) {};
  routine->IterateForeignScan = [](ForeignScanState* node) {
    return ExecClearTuple(node->ss.ss_ScanTupleSlot);
  };
  routine->ReScanForeignScan = [](ForeignScanState* /*node*/) {};
  routine->EndForeignScan = [](ForeignScanState* /*node*/) {};
  routine->BeginForeignModify = begin_insert;
  routine->BeginForeignInsert = begin_copy;
  routine->ExecForeignInsert = insert_row;
  routine->EndForeignModify = end_rows;
  routine->EndForeignInsert = end_rows;
  PG_RETURN_POINTER(routine);
}

// It only serves to name the table in the inbox's constraint, which PostgreSQL never checks.
LSS_FUNCTION(lss_inbox_of) { PG_RETURN_BOOL(true); }

}  // namespace lss

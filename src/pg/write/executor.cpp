// UPDATE, INSERT and upserts without the trigger.
//
// Before it fires a BEFORE UPDATE trigger, PostgreSQL locks the row, which costs a WAL record; and
// each statement has to set up the trigger and parse the guard. If ours is the only BEFORE trigger,
// the key is set where the executor assembles the new row instead.
// That happens again after a concurrent update, so the key always belongs to the final geometry.
#include "pg/write/executor.h"

#include "pg/base/boundary.h"
#include "pg/live/store/tracking.h"
#include "pg/write/guards.h"
#include "pg/write/placement.h"
#include "pg/write/upsert.h"

extern "C" {
#include "access/tableam.h"
#include "executor/executor.h"
}

namespace lss {
namespace {

// PostgreSQL prepares a partition only when a row of it is updated; we must do so up front.
constexpr int kMaxPartitions = 32;

ExecutorStart_hook_type previous_hook = nullptr;

struct KeyedProjection {
  ProjectionInfo outer;   // what the executor calls
  ProjectionInfo* inner;  // null for an INSERT, whose plan gives the whole row
  Vector<KeyWriter> writers;
};

TupleTableSlot* copy_values(TupleTableSlot* from, TupleTableSlot* to) {
  slot_getallattrs(from);
  std::copy_n(from->tts_values, to->tts_tupleDescriptor->natts, to->tts_values);
  std::copy_n(from->tts_isnull, to->tts_tupleDescriptor->natts, to->tts_isnull);
  return ExecStoreVirtualTuple(to);
}

// Runs in the statement's per-row memory context.
Datum project_with_keys(ExprState* state, ExprContext* context, bool* isnull) {
  const auto& projection = *static_cast<KeyedProjection*>(state->evalfunc_private);
  const bool inserts = projection.inner == nullptr;
  TupleTableSlot* row = inserts ? copy_values(context->ecxt_outertuple, state->resultslot)
                                : ExecProject(projection.inner);
  TupleTableSlot* old_row = inserts ? nullptr : context->ecxt_scantuple;
  guarded([&] {
    for (const KeyWriter& writer : projection.writers) {
      const int column = writer.attachment().iv - 1;
      row->tts_values[column] = Int64GetDatum(writer.key_of(row, old_row));
      row->tts_isnull[column] = false;
    }
  });
  if (isnull != nullptr) *isnull = true;  // from version 18 on, a projection has no result
  return 0;
}

ProjectionInfo* with_keys(ProjectionInfo* inner, TupleTableSlot* row, ModifyTableState* modify,
                          const Attachments& attachments) {
  auto* projection = make<KeyedProjection>();
  projection->inner = inner;
  for (const Attachment& attachment : attachments.all) {
    projection->writers.emplace_back(attachment, WritePath::kExecutorHook);
  }
  ProjectionInfo& outer = projection->outer;
  outer = {};
  outer.type = T_ProjectionInfo;
  outer.pi_exprContext = modify->ps.ps_ExprContext;
  outer.pi_state.resultslot = row;
  outer.pi_state.evalfunc = project_with_keys;
  outer.pi_state.evalfunc_private = projection;
  return &outer;
}

void wrap_update(ModifyTableState* modify, int number, const Attachments& attachments) {
  ResultRelInfo& target = modify->resultRelInfo[number];
  const auto* plan = reinterpret_cast<ModifyTable*>(modify->ps.plan);
#if PG_VERSION_NUM >= 180000
  // The plan's list also has the partitions that were pruned when the executor started.
  const List* updated_columns = modify->mt_updateColnosLists;
#else
  const List* updated_columns = plan->updateColnosLists;
#endif
  EState* estate = modify->ps.state;
  target.ri_oldTupleSlot = table_slot_create(target.ri_RelationDesc, &estate->es_tupleTable);
  target.ri_newTupleSlot = table_slot_create(target.ri_RelationDesc, &estate->es_tupleTable);
  ProjectionInfo* inner = ExecBuildUpdateProjection(
      outerPlan(plan)->targetlist, false, static_cast<List*>(list_nth(updated_columns, number)),
      RelationGetDescr(target.ri_RelationDesc), modify->ps.ps_ExprContext, target.ri_newTupleSlot,
      &modify->ps);
  target.ri_projectNew = with_keys(inner, target.ri_newTupleSlot, modify, attachments);
  target.ri_projectNewInfoValid = true;
  if (target.ri_TrigDesc != nullptr) target.ri_TrigDesc->trig_update_before_row = false;
}

void wrap_insert(ModifyTableState* modify, const Attachments& attachments) {
  ResultRelInfo& target = *modify->resultRelInfo;
  if (target.ri_IndexRelationDescs == nullptr) {
    ExecOpenIndices(&target,
                    castNode(ModifyTable, modify->ps.plan)->onConflictAction != ONCONFLICT_NONE);
  }
  skip_index_predicates(target, attachments);
  target.ri_newTupleSlot =
      table_slot_create(target.ri_RelationDesc, &modify->ps.state->es_tupleTable);
  target.ri_projectNew = with_keys(nullptr, target.ri_newTupleSlot, modify, attachments);
  target.ri_projectNewInfoValid = true;
  target.ri_TrigDesc->trig_insert_before_row = false;
  if (OnConflictSetState* update = target.ri_onConflict) {
    update->oc_ProjInfo = with_keys(update->oc_ProjInfo, update->oc_ProjSlot, modify, attachments);
    target.ri_TrigDesc->trig_update_before_row = false;
  }
}

// Only in place of a trigger that would fire: a restore inserts rows before it creates the trigger,
// and their keys must stay as they were dumped.
bool may_wrap_insert(const ModifyTableState* modify, const Attachments& attachments) {
  const ResultRelInfo& target = *modify->resultRelInfo;
  const std::span<TargetEntry*> values = items<TargetEntry>(outerPlan(modify->ps.plan)->targetlist);
  return !attachments.other_insert_triggers &&
         (target.ri_onConflict == nullptr || !attachments.other_update_triggers) &&
         target.ri_TrigDesc != nullptr &&
         std::ranges::all_of(attachments.all, &Attachment::trigger_fires) &&
         std::ssize(values) == RelationGetNumberOfAttributes(target.ri_RelationDesc) &&
         std::ranges::none_of(values, &TargetEntry::resjunk);
}

// That is left to the trigger, before which PostgreSQL locks the row (take_along.h).
bool takes_values_along(ResultRelInfo& target, EState* estate) {
  if (target.ri_TrigDesc == nullptr || !target.ri_TrigDesc->trig_delete_after_row) return false;
  const Tracking* tracking = tracking_of(RelationGetRelid(target.ri_RelationDesc));
  if (tracking == nullptr || !tracking->fields.has_ties) return false;
  const Fields& fields = tracking->fields;
  return fields.missing_from(fields.named_in(ExecGetUpdatedCols(&target, estate))) != 0;
}

void take_over(PlanState* node) {
  if (!IsA(node, ModifyTableState)) return;
  auto* modify = castNode(ModifyTableState, node);
  const bool inserts = modify->operation == CMD_INSERT;
  if ((!inserts && modify->operation != CMD_UPDATE) || modify->mt_nrels > kMaxPartitions) return;
  for (int i = 0; i < modify->mt_nrels; ++i) {
    ResultRelInfo& target = modify->resultRelInfo[i];
    if (target.ri_RelationDesc->rd_rel->relkind != RELKIND_RELATION ||
        target.ri_projectNewInfoValid) {
      continue;
    }
    const Attachments& attachments = attachments_of(target.ri_RelationDesc);
    if (attachments.all.empty() ||
        (inserts ? !may_wrap_insert(modify, attachments) : attachments.other_update_triggers) ||
        takes_values_along(target, node->state)) {
      continue;
    }
    MemoryContext caller = MemoryContextSwitchTo(node->state->es_query_cxt);
    if (node->ps_ExprContext == nullptr) ExecAssignExprContext(node->state, node);
    if (inserts) {
      wrap_insert(modify, attachments);
    } else {
      wrap_update(modify, i, attachments);
    }
    // Among several partitions, one can also receive rows that move there from another.
    if (modify->mt_nrels == 1) skip_guards(target, attachments, node->state);
    MemoryContextSwitchTo(caller);
  }
}

void start_executor(QueryDesc* query, int flags) {
  (previous_hook != nullptr ? previous_hook : standard_ExecutorStart)(query, flags);
  if ((flags & EXEC_FLAG_EXPLAIN_ONLY) != 0 || query->plannedstmt->resultRelations == NIL) return;
  guarded([&] {
    note_statement(*query);
    take_over(query->planstate);
    for (PlanState* node : items<PlanState>(query->estate->es_auxmodifytables)) take_over(node);
  });
}

}  // namespace

void install_executor_hook() {
  note_loading();
  previous_hook = ExecutorStart_hook;
  ExecutorStart_hook = start_executor;
}

}  // namespace lss

#include "pg/write/upsert.h"

#include "pg/base/expressions.h"

extern "C" {
#include "access/genam.h"
#include "access/heapam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "executor/executor.h"
#include "executor/nodeModifyTable.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "storage/bufmgr.h"
#include "tcop/pquery.h"
#include "utils/datum.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

TimestampTz loading_statement = 0;  // by its start
int comparing_statements = 0;

// In a finished plan, the proposed row is the inner one.
Bitmapset* proposed_columns_in(void* expression) {
  Bitmapset* columns = nullptr;
  pull_varattnos(static_cast<Node*>(expression), INNER_VAR, &columns);
  return columns;
}

// SET iv = excluded.iv is no comparison, and is common where a program writes every column.
bool compares_keys(const Plan* node, const PlannedStmt& statement) {
  if (node == nullptr || !IsA(node, ModifyTable)) return false;
  const auto* plan = reinterpret_cast<const ModifyTable*>(node);
  if (plan->onConflictAction != ONCONFLICT_UPDATE) return false;
  const Bitmapset* tested = proposed_columns_in(plan->onConflictWhere);
  const bool sets_by_whole_row = includes_column(proposed_columns_in(plan->onConflictSet), 0);
  if (tested == nullptr && !sets_by_whole_row) return false;
  Relation table = table_open(rt_fetch(plan->nominalRelation, statement.rtable)->relid, NoLock);
  const bool compares = std::ranges::any_of(attachments_of(table).all, [&](const Attachment& it) {
    return sets_by_whole_row || includes_column(tested, it.iv);
  });
  table_close(table, NoLock);
  return compares;
}

bool compares_keys(const PlannedStmt& statement) {
  const auto compares = [&](const Plan* plan) { return compares_keys(plan, statement); };
  return compares(statement.planTree) ||
         (statement.hasModifyingCTE &&
          std::ranges::any_of(items<Plan>(statement.subplans), compares));
}

// What the client has sent, where that is all there is to know. A function could run anything.
bool portal_may_compare_keys() {
  if (ActivePortal == nullptr || ActivePortal->commandTag == CMDTAG_COPY) return false;
  return std::ranges::any_of(items<PlannedStmt>(ActivePortal->stmts), [](const PlannedStmt* it) {
    return it->commandType != CMD_INSERT || compares_keys(*it);
  });
}

}  // namespace

void note_loading() { loading_statement = GetCurrentStatementStartTimestamp(); }

void note_statement(const QueryDesc& query) {
  if (!compares_keys(*query.plannedstmt)) return;
  MemoryContext memory = query.estate->es_query_cxt;
  auto* at_end = static_cast<MemoryContextCallback*>(
      MemoryContextAlloc(memory, sizeof(MemoryContextCallback)));
  *at_end = {[](void* /*arg*/) { --comparing_statements; }, nullptr, nullptr};
  MemoryContextRegisterResetCallback(memory, at_end);
  ++comparing_statements;
}

bool upsert_may_compare_keys(bool by_trigger) {
  return comparing_statements > 0 ||
         (by_trigger && loading_statement == GetCurrentStatementStartTimestamp() &&
          portal_may_compare_keys());
}

ConflictFinder::ConflictFinder(const Attachment& attachment)
    : attachment_(attachment), state_(CreateExecutorState()), target_(makeNode(ResultRelInfo)) {
  Relation table = table_open(attachment.relid, NoLock);
  if (RelationGetDescr(table)->constr->has_generated_stored) {
    completed_ = MakeTupleTableSlot(CreateTupleDescCopy(RelationGetDescr(table)), &TTSOpsVirtual);
  }
  const List* all = RelationGetIndexList(table);
  for (int i = 0; i < list_length(all); ++i) {
    Relation index = index_open(list_nth_oid(all, i), RowExclusiveLock);
    const FormData_pg_index& form = *index->rd_index;
    if (form.indisunique && form.indimmediate && form.indisvalid && !form.indisexclusion) {
      indexes_.push_back(RelationGetRelid(index));
      infos_.push_back(BuildIndexInfo(index));
      BuildSpeculativeIndexInfo(index, infos_.back());
    }
    index_close(index, RowExclusiveLock);
  }
  table_close(table, NoLock);
}

std::optional<Key> ConflictFinder::key_of_twin(TupleTableSlot* row, NullableDatum geom) const {
  Vector<Relation> indexes;
  for (const Oid index : indexes_) indexes.push_back(index_open(index, RowExclusiveLock));
  Relation table = table_open(attachment_.relid, NoLock);
  ResultRelInfo& target = *target_;
  target.ri_RelationDesc = table;
  target.ri_NumIndices = static_cast<int>(indexes.size());
  target.ri_IndexRelationDescs = indexes.data();
  target.ri_IndexRelationInfo = const_cast<IndexInfo**>(infos_.data());

  HeapTupleData found{};
  ResetPerTupleExprContext(state_);
  // PostgreSQL computes generated columns only later, and a unique index may be on one.
  if (completed_ != nullptr) {
    row = ExecCopySlot(completed_, row);
    ExecComputeStoredGenerated(&target, state_, row, CMD_INSERT);
  }
#if PG_VERSION_NUM >= 180000
  ItemPointerData no_row;
  ItemPointerSetInvalid(&no_row);
  const bool conflicts =
      !ExecCheckIndexConstraints(&target, row, state_, &found.t_self, &no_row, NIL);
#else
  const bool conflicts = !ExecCheckIndexConstraints(&target, row, state_, &found.t_self, NIL);
#endif
  std::optional<Key> key;
  Buffer buffer = InvalidBuffer;
  if (conflicts && heap_fetch(table, SnapshotAny, &found, &buffer, false)) {
    const auto column = [&](AttrNumber number) {
      NullableDatum result{};
      result.value = heap_getattr(&found, number, RelationGetDescr(table), &result.isnull);
      return result;
    };
    const NullableDatum stored = column(attachment_.geom);
    const NullableDatum stored_key = column(attachment_.iv);
    if (!stored_key.isnull && stored.isnull == geom.isnull &&
        (geom.isnull || datum_image_eq(stored.value, geom.value, false, -1))) {
      key = DatumGetInt64(stored_key.value);
    }
    ReleaseBuffer(buffer);
  }
  table_close(table, NoLock);
  for (Relation index : indexes) index_close(index, NoLock);
  return key;
}

}  // namespace lss

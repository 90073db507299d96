#include "pg/storage/updater.h"

extern "C" {
#include "access/xact.h"
#include "utils/snapmgr.h"
}

namespace lss {

Updater::Updater(Relation table)
    : table_(table),
      state_(CreateExecutorState()),
      target_(makeNode(ResultRelInfo)),
      old_row_(table_slot_create(table, &state_->es_tupleTable)),
      new_row_(table_slot_create(table, &state_->es_tupleTable)) {
  InitResultRelInfo(target_, table, 0, nullptr, 0);
  ExecOpenIndices(target_, false);
  // There is no statement to tell which columns change. A caller may set `ii_IndexUnchanged`.
  for (int i = 0; i < target_->ri_NumIndices; ++i) {
    target_->ri_IndexRelationInfo[i]->ii_CheckedUnchanged = true;
  }
}

TM_Result Updater::lock(ItemPointerData version, LockWaitPolicy wait, uint8 flags) {
  TM_FailureData failure{};
  return table_tuple_lock(table_, &version, GetActiveSnapshot(), old_row_,
                          GetCurrentCommandId(true), LockTupleNoKeyExclusive, wait, flags,
                          &failure);
}

TupleTableSlot* Updater::copy_row() {
  ExecClearTuple(new_row_);
  slot_getallattrs(old_row_);
  TupleDesc columns = RelationGetDescr(table_);
  for (int i = 0; i < columns->natts; ++i) {
    new_row_->tts_values[i] = old_row_->tts_values[i];
    new_row_->tts_isnull[i] = old_row_->tts_isnull[i] || TupleDescAttr(columns, i)->attisdropped;
  }
  new_row_->tts_tableOid = RelationGetRelid(table_);
  return ExecStoreVirtualTuple(new_row_);
}

void Updater::update() {
#if PG_VERSION_NUM >= 160000
  TU_UpdateIndexes indexes = TU_None;
  simple_table_tuple_update(table_, &old_row_->tts_tid, new_row_, GetActiveSnapshot(), &indexes);
  if (indexes != TU_None) {
    ExecInsertIndexTuples(target_, new_row_, state_, true, false, nullptr, NIL,
                          indexes == TU_Summarizing);
  }
#else
  bool indexes = false;
  simple_table_tuple_update(table_, &old_row_->tts_tid, new_row_, GetActiveSnapshot(), &indexes);
  if (indexes) ExecInsertIndexTuples(target_, new_row_, state_, true, false, nullptr, NIL);
#endif
  ResetPerTupleExprContext(state_);
}

void Updater::close() {
  ExecCloseIndices(target_);
  ExecResetTupleTable(state_->es_tupleTable, true);
  FreeExecutorState(state_);
}

}  // namespace lss

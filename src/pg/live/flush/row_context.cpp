#include "pg/live/flush/row_context.h"

#include "pg/write/running_writes.h"

namespace lss {
namespace {

// An UPDATE has fetched its old row before it fires a trigger or checks a rule. An INSERT gets the
// whole new row from its plan.
std::optional<RowId> id_being_written(const Tracking& tracking) {
  const RunningWrite* write = innermost_write(tracking.relid);
  if (write == nullptr || write->author == Author::kUser || write->has_written_all()) return {};
  TupleTableSlot* row = write->node->operation == CMD_UPDATE
                            ? write->node->resultRelInfo->ri_oldTupleSlot
                            : outerPlanState(write->node)->ps_ResultTupleSlot;
  if (TupIsNull(row) || row->tts_tupleDescriptor->natts < tracking.id ||
      TupleDescAttr(row->tts_tupleDescriptor, tracking.id - 1)->atttypid !=
          tracking.id_column_type) {
    return {};
  }
  bool isnull = false;
  const Datum id = slot_getattr(row, tracking.id, &isnull);
  return isnull ? std::optional<RowId>() : RowId(id, tracking.id_type);
}

}  // namespace

void RowContext::explain(void* context) {
  const auto& it = *static_cast<const RowContext*>(context);
  if (const std::optional<RowId> id =
          it.id_ != nullptr ? *it.id_ : id_being_written(it.tracking_)) {
    errcontext("report for id %s", id->to_text(it.tracking_.id_type));
  }
}

}  // namespace lss

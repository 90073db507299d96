#include "pg/write/take_along.h"

#include "pg/base/wait_point.h"
#include "pg/live/store/key_changes.h"
#include "pg/live/store/pending.h"

extern "C" {
#include "access/htup_details.h"
}

namespace lss {

HeapTuple take_along(const Tracking& tracking, TupleTableSlot* old_row, TupleTableSlot* new_row,
                     FieldSet named) {
  const Fields& fields = tracking.fields;
  const FieldSet wanted = fields.missing_from(named | fields.changed(old_row, new_row, ~named));
  if (wanted == 0) return nullptr;

  // A report that came between the copy and the update would be ended with the rest.
  bar_loaders(tracking);
  Positions* positions = tracking.positions();
  if (positions == nullptr) return nullptr;
  const RowId id = id_of(tracking, old_row);
  positions->with_entry(id, [](Entry& entry) { entry.close(); });
  const std::optional<PendingCopy> pending = copy_pending(tracking, *positions, id);
  wait_point("take-along-before-update");
  if (!pending) return nullptr;

  TupleDesc layout = new_row->tts_tupleDescriptor;
  auto* values = static_cast<Datum*>(palloc0(layout->natts * sizeof(Datum)));
  auto* nulls = static_cast<bool*>(palloc0(layout->natts));
  auto* replaced = static_cast<bool*>(palloc0(layout->natts));
  const FieldSet taken = wanted & pending->report.fields();
  fields.fill(pending->report, taken, values, nulls);
  for_each_field(taken, [&](int field) { replaced[fields.all[field].column - 1] = true; });
  return heap_modify_tuple(ExecCopySlotHeapTuple(new_row), layout, values, nulls, replaced);
}

}  // namespace lss

#include "pg/write/take_along.h"

#include "pg/base/wait_point.h"
#include "pg/live/store/key_changes.h"
#include "pg/live/store/pending.h"
#include "pg/write/running_writes.h"

extern "C" {
#include "access/htup_details.h"
}

namespace lss {

HeapTuple take_along(const Tracking& tracking, const TriggerData& event) {
  const Fields& fields = tracking.fields;
  const RunningWrite* write = innermost_write(tracking.relid);
  if (write != nullptr && write->author == Author::kFlush) return event.tg_newtuple;
  const FieldSet named = write != nullptr ? write->named : fields.named_in(event.tg_updatedcols);
  const FieldSet wanted =
      fields.missing_from(named | fields.changed(event.tg_trigslot, event.tg_newslot, ~named));
  if (wanted == 0) return event.tg_newtuple;

  // A report that came between the copy and the update would be ended with the rest.
  bar_loaders(tracking);
  Positions* positions = tracking.positions();
  if (positions == nullptr) return event.tg_newtuple;
  const RowId id = id_of(tracking, event.tg_trigslot);
  positions->with_entry(id, [](Entry& entry) { entry.close(); });
  const std::optional<PendingCopy> pending = copy_pending(tracking, *positions, id);
  wait_point("take-along-before-update");
  if (!pending) return event.tg_newtuple;

  TupleDesc layout = RelationGetDescr(event.tg_relation);
  auto* values = static_cast<Datum*>(palloc0(layout->natts * sizeof(Datum)));
  auto* nulls = static_cast<bool*>(palloc0(layout->natts));
  auto* replaced = static_cast<bool*>(palloc0(layout->natts));
  const FieldSet taken = wanted & pending->report.fields();
  fields.fill(pending->report, taken, values, nulls);
  for_each_field(taken, [&](int field) { replaced[fields.all[field].column - 1] = true; });
  return heap_modify_tuple(event.tg_newtuple, layout, values, nulls, replaced);
}

}  // namespace lss

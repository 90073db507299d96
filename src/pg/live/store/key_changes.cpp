#include "pg/live/store/key_changes.h"

#include "pg/base/wait_point.h"
#include "pg/live/store/position_values.h"

extern "C" {
#include "catalog/pg_trigger_d.h"
}

namespace lss {
namespace {

bool holds_pending(const Tracking& tracking, Key key, Entry& entry) {
  Position* position = entry.pending();
  return position == nullptr || (position->fields_not_ended() & kGeometryField) == 0 ||
         cell_holds(tracking.grid, key, geometry_of(position->geometry()));
}

}  // namespace

void bar_loaders(const Tracking& tracking) {
  const LOCKTAG lock = loading_lock(tracking);
  LockAcquire(&lock, RowExclusiveLock, false, false);
}

LOCKTAG loading_lock(const Tracking& tracking) {
  LOCKTAG tag;
  SET_LOCKTAG_OBJECT(tag, MyDatabaseId, TriggerRelationId, tracking.trigger, 1);
  return tag;
}

RowId id_of(const Tracking& tracking, TupleTableSlot* row) {
  bool isnull = false;
  return {slot_getattr(row, tracking.id, &isnull), tracking.id_type};
}

Key key_of(const Tracking& tracking, TupleTableSlot* row) {
  bool isnull = false;
  return DatumGetInt64(slot_getattr(row, tracking.iv, &isnull));
}

void note_new_key(const Tracking& tracking, Key key, const XactStamp& by, Entry& entry) {
  if (holds_pending(tracking, key, entry)) {
    entry.close();
  } else {
    // A trigger has moved the row during a flush.
    entry.supersede(tracking.fields.groups_of(kGeometryField), by);
  }
}

Key allowed_key(const Attachment& attachment, TupleTableSlot* old_row, NullableDatum geom,
                Key new_key) {
  const Tracking* found = tracking_of_column(attachment);
  if (found == nullptr) return new_key;
  const Tracking& tracking = *found;
  const Key old_key = key_of(tracking, old_row);
  if (old_key == new_key) return new_key;
  const bool may_stay =
      geom.isnull ? old_key == tracking.grid.top() : cell_holds(tracking.grid, old_key, geom.value);
  if (!may_stay) return new_key;
  // The row has not been updated yet, so nothing on its page would stop a loader.
  bar_loaders(tracking);
  Key key = new_key;
  if (Positions* positions = tracking.positions()) {
    positions->with_entry(id_of(tracking, old_row), [&](Entry& entry) {
      entry.close();
      if (!holds_pending(tracking, new_key, entry)) key = old_key;
    });
  }
  wait_point("key-before-update");
  return key;
}

}  // namespace lss

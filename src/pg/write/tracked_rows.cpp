#include "pg/write/tracked_rows.h"

#include "pg/base/boundary.h"
#include "pg/live/store/key_changes.h"
#include "pg/live/store/provision.h"
#include "pg/write/running_writes.h"

extern "C" {
#include "access/sysattr.h"
#include "commands/trigger.h"
#include "utils/datum.h"
}

namespace lss {
namespace {

bool changes_geometry(const Tracking& tracking, TupleTableSlot* old_row, TupleTableSlot* new_row) {
  bool was_null = false;
  bool is_null = false;
  const Datum was = slot_getattr(old_row, tracking.geom, &was_null);
  const Datum is = slot_getattr(new_row, tracking.geom, &is_null);
  if (was_null || is_null) return was_null != is_null;
  // The same value is compressed or toasted when another column grows.
  return !datumIsEqual(was, is, false, -1) && !datum_image_eq(was, is, false, -1);
}

}  // namespace

void note_row(const Tracking& tracking, Positions& positions, TupleTableSlot* old_row,
              TupleTableSlot* new_row, Intent intent, CommandId command) {
  const RowId id = id_of(tracking, old_row);
  const bool removed = new_row == nullptr || id != id_of(tracking, new_row);
  const bool moved = removed || intent == Intent::kSetGeometry ||
                     (intent == Intent::kOther && changes_geometry(tracking, old_row, new_row));
  if (!moved && key_of(tracking, old_row) == key_of(tracking, new_row)) return;

  const XactStamp by(GetCurrentTransactionId(), command);
  positions.with_entry(id, [&](Entry& entry) {
    if (removed) {
      entry.remove(by);
    } else if (moved) {
      entry.supersede(by);
    } else {
      note_new_key(tracking, key_of(tracking, new_row), by, entry);
    }
  });
  // It settles the stamps, and frees the entries of rows that are gone.
  if (intent != Intent::kFlush) schedule_flush(tracking, positions);
}

void note_coming_move(const Attachment& attachment, TupleTableSlot* old_row) {
  const Tracking* tracking = tracking_of_column(attachment);
  if (tracking == nullptr || is_flushing(tracking->relid)) return;
  if (Positions* positions = tracking->positions()) {
    positions->with_entry(id_of(*tracking, old_row), [](Entry& entry) { entry.close(); });
  }
}

LSS_FUNCTION(lss_note_write) {
  const auto* event = reinterpret_cast<TriggerData*>(fcinfo->context);
  if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_AFTER(event->tg_event) ||
      TRIGGER_FIRED_BY_INSERT(event->tg_event) ||
      TRIGGER_FIRED_FOR_ROW(event->tg_event) == TRIGGER_FIRED_BY_TRUNCATE(event->tg_event)) {
    ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
            errmsg("lss.note_write must fire after each updated or deleted row, or after TRUNCATE"),
            errhint("lss.track creates the triggers."));
  }
  const Tracking* tracking = tracking_of(RelationGetRelid(event->tg_relation));
  Positions* positions =
      tracking != nullptr && tracking->is_usable() ? tracking->positions() : nullptr;
  if (positions == nullptr) return PointerGetDatum(nullptr);

  if (TRIGGER_FIRED_BY_TRUNCATE(event->tg_event)) {
    const XactStamp by = XactStamp::this_command();
    positions->for_each([&](Entry& entry) { entry.remove(by); });
    schedule_flush(*tracking, *positions);
  } else {
    const bool named =
        bms_is_member(tracking->geom - FirstLowInvalidHeapAttributeNumber, event->tg_updatedcols);
    note_row(*tracking, *positions, event->tg_trigslot,
             TRIGGER_FIRED_BY_DELETE(event->tg_event) ? nullptr : event->tg_newslot,
             named ? Intent::kSetGeometry : Intent::kOther, GetCurrentCommandId(true));
  }
  return PointerGetDatum(nullptr);
}

}  // namespace lss

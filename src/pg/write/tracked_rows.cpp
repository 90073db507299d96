#include "pg/write/tracked_rows.h"

#include "pg/base/boundary.h"
#include "pg/live/store/key_changes.h"
#include "pg/live/store/provision.h"
#include "pg/postgis/geometry.h"
#include "pg/write/moves.h"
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

// Between updating a row and `note_row`, a statement can wait for long at a unique index. The
// reports of that time must wait for it, so the row's entry is closed beforehand too.
class EntryCloser final : public MoveListener {
 public:
  explicit EntryCloser(const Tracking& tracking) : tracking_(tracking) {}

  void on_row(const RowMove& move) override {
    if (move.old_row == nullptr || is_same_datum(move.from, move.to) ||
        is_flushing(tracking_.relid)) {
      return;
    }
    if (Positions* positions = tracking_.positions()) {
      positions->with_entry(id_of(tracking_, move.old_row), [](Entry& entry) { entry.close(); });
    }
  }

 private:
  const Tracking& tracking_;
};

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
  // A flush also records the outcome of the stamps, and frees the entries of rows that are gone.
  if (intent != Intent::kFlush) schedule_flush(tracking, positions);
}

void install_entry_closer() {
  listen_to_moves([](const Attachment& attachment, WritePath path) -> MoveListener* {
    const Tracking* tracking =
        path == WritePath::kBelowExecutor ? nullptr : tracking_of_column(attachment);
    return tracking == nullptr ? nullptr : make<EntryCloser>(*tracking);
  });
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

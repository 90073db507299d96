#include "pg/write/tracked_rows.h"

#include "pg/base/boundary.h"
#include "pg/live/store/key_changes.h"
#include "pg/live/store/provision.h"
#include "pg/postgis/geometry.h"
#include "pg/write/moves.h"
#include "pg/write/take_along.h"

extern "C" {
#include "commands/trigger.h"
}

namespace lss {
namespace {

RestatementListener on_restatement = nullptr;

// Between updating a row and `note_row`, a statement can wait for long at a unique index. The
// reports of that time must wait for it, so the row's entry is closed beforehand too.
class EntryCloser final : public MoveListener {
 public:
  explicit EntryCloser(const Tracking& tracking) : tracking_(tracking) {}

  void on_row(const RowMove& move) override {
    if (move.old_row == nullptr) return;
    const RunningWrite* write = innermost_write(tracking_.relid);
    if (write != nullptr && (write->author == Author::kFlush ||
                             (write->named == 0 && is_same_datum(move.from, move.to)))) {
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
              TupleTableSlot* new_row, const Command& command) {
  const Fields& fields = tracking.fields;
  const RowId id = id_of(tracking, old_row);
  const bool removed = new_row == nullptr || id != id_of(tracking, new_row);
  const FieldSet set = removed || command.author == Author::kFlush
                           ? 0
                           : command.named | fields.changed(old_row, new_row, ~command.named);
  const bool has_new_key = !removed && key_of(tracking, old_row) != key_of(tracking, new_row);
  if (!removed && set == 0 && !has_new_key) return;
  // A position that was only taken along has changed without having been named.
  const bool placed_by_hand = command.author == Author::kUser &&
                              ((fields.has_ties ? command.named : set) & fields.position) != 0;

  const FieldSet ended = removed ? kAllFields : fields.groups_of(set);
  const XactStamp by(GetCurrentTransactionId(), command.number);
  positions.with_entry(id, [&](Entry& entry) {
    if (ended != 0) entry.supersede(ended, by);
    if (removed || placed_by_hand) entry.forget_time(by);
    if (has_new_key) note_new_key(tracking, key_of(tracking, new_row), by, entry);
  });
  // A flush also records the outcome of the stamps, and frees the entries of rows that are gone.
  if (command.author != Author::kFlush) schedule_flush(tracking, positions);
}

void note_restated(const Tracking& tracking, Positions& positions, TupleTableSlot* old_row,
                   TupleTableSlot* new_row, const Command& command) {
  const Fields& fields = tracking.fields;
  if (command.author == Author::kFlush) return;
  if (HeapTuple completed = take_along(tracking, old_row, new_row, command.named)) {
    ExecForceStoreHeapTuple(completed, new_row, false);
  }
  const FieldSet set = fields.groups_of(command.named);
  const FieldSet ended = set & ~fields.groups_of(fields.changed(old_row, new_row, set));
  if (ended == 0) return;
  if (on_restatement != nullptr) on_restatement(tracking, old_row, ended);
  const XactStamp by(GetCurrentTransactionId(), command.number);
  positions.with_entry(id_of(tracking, old_row), [&](Entry& entry) { entry.supersede(ended, by); });
  schedule_flush(tracking, positions);
}

void listen_to_restatements(RestatementListener listener) { on_restatement = listener; }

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
    positions->for_each([&](Entry& entry) {
      entry.supersede(kAllFields, by);
      entry.forget_time(by);
    });
    schedule_flush(*tracking, *positions);
  } else {
    note_row(*tracking, *positions, event->tg_trigslot,
             TRIGGER_FIRED_BY_DELETE(event->tg_event) ? nullptr : event->tg_newslot,
             {Author::kUser, tracking->fields.named_in(event->tg_updatedcols),
              GetCurrentCommandId(true)});
  }
  return PointerGetDatum(nullptr);
}

}  // namespace lss

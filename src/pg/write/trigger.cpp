// The BEFORE trigger, which sets the key on every path that write/executor.cpp does not take. It
// also completes the rows of take_along.h.
#include "pg/base/boundary.h"

#include "pg/write/placement.h"
#include "pg/write/running_writes.h"
#include "pg/write/take_along.h"

extern "C" {
#include "access/htup_details.h"
#include "commands/trigger.h"
}

namespace lss {
namespace {

struct TriggerState {
  Vector<KeyWriter> writers;
  bool later_triggers = false;
  const Tracking* with_ties = nullptr;  // if an update may have to take pending values along
  TupleTableSlot* completed = nullptr;  // for the row that has done so
};

// A trigger whose constraint has been renamed no longer knows it, and serves them all.
TriggerState* prepare(const TriggerData& event) {
  const Attachments& attachments = attachments_of(event.tg_relation);
  auto* state = make<TriggerState>();
  state->later_triggers = attachments.later_triggers;
  for (const Attachment& attachment : attachments.all) {
    if (attachment.trigger == nullptr || attachment.trigger->tgoid == event.tg_trigger->tgoid) {
      state->writers.emplace_back(attachment, WritePath::kTrigger);
      const Tracking* tracking = tracking_of_column(attachment);
      if (tracking != nullptr && tracking->fields.has_ties) state->with_ties = tracking;
    }
  }
  if (state->with_ties != nullptr) {
    state->completed = MakeSingleTupleTableSlot(
        CreateTupleDescCopyConstr(RelationGetDescr(event.tg_relation)), &TTSOpsHeapTuple);
  }
  return state;
}

HeapTuple complete(const TriggerState& state, const TriggerData& event) {
  const Tracking* tracking = state.with_ties;
  const RunningWrite* write = tracking == nullptr ? nullptr : innermost_write(tracking->relid);
  if (tracking == nullptr || (write != nullptr && write->author == Author::kFlush)) return nullptr;
  return take_along(
      *tracking, event.tg_trigslot, event.tg_newslot,
      write != nullptr ? write->named : tracking->fields.named_in(event.tg_updatedcols));
}

}  // namespace

LSS_FUNCTION(lss_keep_key) {
  const auto* event = reinterpret_cast<TriggerData*>(fcinfo->context);
  if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_BEFORE(event->tg_event) ||
      !TRIGGER_FIRED_FOR_ROW(event->tg_event) || TRIGGER_FIRED_BY_DELETE(event->tg_event)) {
    ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
            errmsg("lss.keep_key must be a BEFORE INSERT OR UPDATE row trigger"),
            errhint("lss.attach creates the trigger."));
  }
  if (fcinfo->flinfo->fn_extra == nullptr) {
    MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
    fcinfo->flinfo->fn_extra = prepare(*event);
    MemoryContextSwitchTo(caller);
  }
  const auto& state = *static_cast<TriggerState*>(fcinfo->flinfo->fn_extra);
  const bool update = TRIGGER_FIRED_BY_UPDATE(event->tg_event);
  TupleTableSlot* row = update ? event->tg_newslot : event->tg_trigslot;
  HeapTuple tuple = update ? event->tg_newtuple : event->tg_trigtuple;
  if (HeapTuple completed = update ? complete(state, *event) : nullptr) {
    tuple = completed;
    row = ExecStoreHeapTuple(tuple, state.completed, false);
  }

  for (const KeyWriter& writer : state.writers) {
    // A later trigger may still move the row, and only the top cell is right wherever it goes.
    Datum key = Int64GetDatum(state.later_triggers
                                  ? writer.attachment().grid.top()
                                  : writer.key_of(row, update ? event->tg_trigslot : nullptr));
    int column = writer.attachment().iv;
    bool isnull = false;
    if (slot_getattr(row, column, &isnull) == key && !isnull) continue;
    isnull = false;
    tuple = heap_modify_tuple_by_cols(tuple, row->tts_tupleDescriptor, 1, &column, &key, &isnull);
  }
  return PointerGetDatum(tuple);
}

}  // namespace lss

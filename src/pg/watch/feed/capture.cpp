#include "pg/watch/feed/capture.h"

#include "pg/base/boundary.h"
#include "pg/live/store/pending.h"
#include "pg/watch/feed/journal.h"
#include "pg/write/tracked_rows.h"

extern "C" {
#include "access/tableam.h"
#include "commands/trigger.h"
#include "utils/datum.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

using watch::ChangeKind;
using watch::column_bit;
using watch::ColumnSet;
using watch::for_each_column;

// The key, and then the tap's columns.
using Image = const NullableDatum*;
using ImageSpace = std::array<NullableDatum, watch::kMostColumns + 1>;

Image image_of(const Tap& tap, TupleTableSlot* row, ImageSpace& space) {
  space[0].value = slot_getattr(row, tap.key, &space[0].isnull);
  for (std::size_t i = 0; i < tap.columns.size(); ++i) {
    space[i + 1].value = slot_getattr(row, tap.columns[i].column, &space[i + 1].isnull);
  }
  return space.data();
}

// Some values of a row as bytes. Copies are made in the current memory context.
class Encoded {
 public:
  Encoded(const Tap& tap, Image image, ColumnSet columns) {
    for_each_column(columns, [&](int i) {
      new (&values()[i]) FieldValue(tap.columns[i].bytes_of(image[i + 1], words_[i]));
    });
  }
  FieldValue* values() { return reinterpret_cast<FieldValue*>(values_.data()); }

 private:
  // Clearing them would cost more than all else that is done for a row.
  alignas(FieldValue) std::array<char, sizeof(watch::Values)> values_;  // NOLINT
  std::array<Datum, watch::kMostColumns> words_;                        // NOLINT
};

class Capture {
 public:
  // `tracking` is null if the table is not tracked.
  Capture(const Tap& tap, const Tracking* tracking) : tap_(tap), tracking_(tracking) {}

  void insert(Image row) const {
    Encoded values(tap_, row, tap_.all_columns());
    add({ChangeKind::kInsert, tap_.source, true}, id_of(row), tap_.all_columns(), values.values(),
        nullptr);
  }

  void remove(Image row) const {
    Encoded values(tap_, row, tap_.all_columns());
    show_pending(id_of(row), tap_.all_columns(), values.values());
    add({ChangeKind::kDelete, tap_.source}, id_of(row), tap_.all_columns(), nullptr,
        values.values());
  }

  void touch(Image row) const {
    add({ChangeKind::kUpdate, tap_.source, true}, id_of(row), 0, nullptr, nullptr);
  }

  // On a tracked table, `set` are the fields that it ends, and `unseen` those that it only stores.
  void update(Image old_row, Image row, FieldSet set, FieldSet unseen, bool may_be_position) const {
    const RowId id = id_of(row);
    if (id != id_of(old_row)) {
      remove(old_row);
      return insert(row);
    }
    ColumnSet columns = columns_among(set);
    for_each_column(tap_.all_columns() & ~columns & ~columns_among(unseen), [&](int i) {
      if (!tap_.columns[i].is_same(old_row[i + 1], row[i + 1])) columns |= column_bit(i);
    });
    if (columns == 0) return;
    const bool is_position = may_be_position && (columns & tap_.positions) != 0;
    Encoded before(tap_, old_row, columns);
    Encoded after(tap_, row, columns);
    show_pending(id, columns, before.values());
    for_each_column(columns, [&](int i) {
      if (is_same(before.values()[i], after.values()[i])) columns &= ~column_bit(i);
    });
    if (columns == 0 && !is_position) return;
    add({ChangeKind::kUpdate, tap_.source, is_position}, id, columns, after.values(),
        before.values());
  }

 private:
  // Only a table that has lost its primary key can have a NULL there.
  RowId id_of(Image row) const {
    return row[0].isnull ? RowId(Bytes(), TEXTOID) : RowId(row[0].value, tap_.key_type);
  }

  ColumnSet columns_among(FieldSet fields) const {
    ColumnSet columns = 0;
    for_each_column(fields == 0 ? 0 : tap_.all_columns(), [&](int i) {
      const std::optional<int> field = tracking_->fields.field_of(tap_.columns[i].column);
      if (field && (fields & field_bit(*field)) != 0) columns |= column_bit(i);
    });
    return columns;
  }

  void show_pending(const RowId& id, ColumnSet columns, FieldValue* values) const {
    Positions* positions = tracking_ == nullptr ? nullptr : tracking_->positions();
    const auto pending =
        positions == nullptr ? std::nullopt : copy_pending(*tracking_, *positions, id);
    if (!pending) return;
    const Report& report = pending->report;
    for_each_column(columns & columns_among(report.fields()), [&](int i) {
      const int field = tracking_->fields.field_of(tap_.columns[i].column).value_or(0);
      values[i] = report.has_record() ? report.record().value(field) : report.payload();
    });
  }

  void add(watch::ChangeHead head, const RowId& id, ColumnSet columns, const FieldValue* values,
           const FieldValue* old_values) const {
    add_to_journal(tap_.watch, {head, id.bytes(), columns, values, old_values});
  }

  const Tap& tap_;
  const Tracking* tracking_;
};

bool is_flush(const RunningWrite* write) {
  return write != nullptr && write->author == Author::kFlush;
}

const Tracking* trusted_tracking(Oid relid) {
  const Tracking* tracking = tracking_of(relid);
  return tracking != nullptr && tracking->sees_writes ? tracking : nullptr;
}

struct Call {
  bool is_genuine_on(Oid relid) {
    if (relid != approved && tap.is_genuine_on(relid)) approved = relid;
    return relid == approved;
  }

  Tap tap;
  Oid approved = InvalidOid;
};

// Anyone may call the function. But only in a trigger's condition is the table's OID a system
// column of an inner or outer row: in a join, it has become an ordinary one.
Call& call_of(FunctionCallInfo fcinfo) {
  FmgrInfo& call = *fcinfo->flinfo;
  if (call.fn_extra != nullptr) return *static_cast<Call*>(call.fn_extra);
  const auto* expression = call.fn_expr != nullptr && IsA(call.fn_expr, FuncExpr)
                               ? castNode(FuncExpr, call.fn_expr)
                               : makeNode(FuncExpr);
  MemoryContext caller = MemoryContextSwitchTo(call.fn_mcxt);
  auto* state = make<Call>(Call{Tap::of(*expression)});
  MemoryContextSwitchTo(caller);
  const int row = list_nth_node(Var, expression->args, 4)->varno;
  if (row != INNER_VAR && row != OUTER_VAR) refuse_capture();
  call.fn_extra = state;
  return *state;
}

// A trigger can change what a flush stores. Such a flush keeps reports out, and so is like any
// update.
void capture_statement_update(const Tap& tap, const Tracking* tracking, Image old_row, Image row) {
  const Capture capture(tap, tracking);
  if (tracking == nullptr) return capture.update(old_row, row, 0, 0, true);
  const RunningWrite* write = innermost_write(tracking->relid);
  if (is_flush(write) && !tracking->has_before_triggers)
    return capture.update(old_row, row, 0, kAllFields, false);
  // Logical replication sets every column.
  const FieldSet named = write != nullptr ? write->named : tracking->fields.inputs;
  capture.update(old_row, row, tracking->fields.groups_of(named), 0, !is_flush(write));
}

}  // namespace

void install_capture() {
  listen_to_restatements([](const Tracking& tracking, TupleTableSlot* row, FieldSet ended) {
    capture_update(tracking, row, row, ended, true);
  });
}

void capture_update(const Tracking& tracking, TupleTableSlot* old_row, TupleTableSlot* new_row,
                    FieldSet set, bool is_position) {
  for (const Tap& tap : tracking.taps) {
    ImageSpace before;  // NOLINT: filled as far as it is read
    ImageSpace after;   // NOLINT: the same
    Capture(tap, &tracking)
        .update(image_of(tap, old_row, before), image_of(tap, new_row, after), set, ~set,
                is_position);
  }
}

LSS_FUNCTION(lss_capture) {
  Call& call = call_of(fcinfo);
  const Tap& tap = call.tap;
  const Image first = &fcinfo->args[Tap::kFixedArguments];
  // An update that moves a row to another partition can come here once more, for the parent.
  const Oid relid = PG_GETARG_OID(4);
  if (!OidIsValid(relid) || !call.is_genuine_on(relid)) PG_RETURN_BOOL(false);
  const Tracking* tracking = trusted_tracking(relid);
  switch (tap.moment) {
    case Moment::kInsert:
      Capture(tap, tracking).insert(first);
      break;
    case Moment::kUpdate:
      capture_statement_update(tap, tracking, first, first + tap.columns.size() + 1);
      break;
    case Moment::kDelete:
      Capture(tap, tracking).remove(first);
      break;
    case Moment::kTouch:
      if (tracking == nullptr || !is_flush(innermost_write(relid)))
        Capture(tap, tracking).touch(first);
      break;
  }
  PG_RETURN_BOOL(false);
}

// It fires only before a TRUNCATE, and tells of every row. Its condition names the watch.
LSS_FUNCTION(lss_tell_watch) {
  const auto* event = reinterpret_cast<TriggerData*>(fcinfo->context);
  if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_BY_TRUNCATE(event->tg_event) ||
      !TRIGGER_FIRED_BEFORE(event->tg_event)) {
    ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
            errmsg("lss.tell_watch can only fire before TRUNCATE"),
            errhint("lss.watch_within and lss.watch_nearest create the triggers."));
  }
  Relation table = event->tg_relation;
  Vector<Tap> taps;
  for (const Tap& tap : taps_of(table)) {
    if (tap.watch == watch_of_trigger(*event->tg_trigger)) taps.push_back(tap);
  }
  if (taps.empty() || table->rd_rel->relkind != RELKIND_RELATION) return PointerGetDatum(nullptr);
  const Tracking* tracking = trusted_tracking(RelationGetRelid(table));
  MemoryContext row_memory =
      AllocSetContextCreate(CurrentMemoryContext, "lss row", ALLOCSET_DEFAULT_SIZES);
  TupleTableSlot* row = table_slot_create(table, nullptr);
  // Nobody else has the table, and this snapshot takes no predicate lock.
  TableScanDesc scan = table_beginscan_strat(table, SnapshotSelf, 0, nullptr, true, false);
  while (table_scan_getnextslot(scan, ForwardScanDirection, row)) {
    CHECK_FOR_INTERRUPTS();
    MemoryContext caller = MemoryContextSwitchTo(row_memory);
    for (const Tap& tap : taps) {
      ImageSpace space;  // NOLINT: filled as far as it is read
      Capture(tap, tracking).remove(image_of(tap, row, space));
    }
    MemoryContextSwitchTo(caller);
    MemoryContextReset(row_memory);
  }
  table_endscan(scan);
  ExecDropSingleTupleTableSlot(row);
  return PointerGetDatum(nullptr);
}

}  // namespace lss

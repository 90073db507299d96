#include "pg/live/report/completion.h"

extern "C" {
#include "utils/timestamp.h"
}

namespace lss {
namespace {

FieldSet pending_fields(Position* position, std::uint32_t form) {
  return position != nullptr && position->form() == form ? position->fields_not_ended() : 0;
}

void decode(const Record& record, FieldSet wanted, const Fields& fields, Intake::Values& values) {
  Record::Cursor cursor(record);
  for_each_field(wanted,
                 [&](int field) { values[field] = fields.all[field].decode(cursor.value(field)); });
}

// False if one is stored out of line. No snapshot of ours keeps that from being removed.
bool read_stored(TupleTableSlot* row, FieldSet wanted, const Fields& fields,
                 Intake::Values& values) {
  bool in_line = true;
  for_each_field(wanted, [&](int field) {
    NullableDatum& value = values[field];
    value.value = slot_getattr(row, fields.all[field].column, &value.isnull);
    if (!value.isnull && fields.all[field].length < 0)
      in_line &= !VARATT_IS_EXTERNAL(DatumGetPointer(value.value));
  });
  return in_line;
}

}  // namespace

std::optional<Completion> Completion::of(const Report& part, TupleTableSlot* row,
                                         const Intake& intake, const Tracking& tracking,
                                         Positions& positions) {
  const Fields& fields = tracking.fields;
  const FieldSet given = fields.set_by(part);
  const FieldSet added = fields.missing_from(given);
  Intake::Values values;  // NOLINT: filled as far as it is read
  decode(part.record(), given, fields, values);
  FieldSet from_memory = 0;
  positions.with_entry(part.id, [&](Entry& entry) {
    Position* position = entry.pending();
    from_memory = pending_fields(position, fields.form) & added;
    if (from_memory != 0) decode(position->record(), from_memory, fields, values);
  });
  if (!read_stored(row, added & ~from_memory, fields, values)) return std::nullopt;

  // A stored time that is too far ahead counts as none. In a record it would count.
  if ((added & fields.time_bit()) != 0) {
    const NullableDatum time = values[std::countr_zero(fields.time_bit())];
    if (!time.isnull && DatumGetTimestampTz(time.value) > tracking.latest_time())
      return std::nullopt;
  }
  const Report whole = intake.completed(part, given | added, values);
  if (whole.fitness != Report::Fitness::kAbsorbable) return std::nullopt;
  return Completion(whole, added, from_memory);
}

bool Completion::is_current(Entry& entry) const {
  const Record record = report_.record();
  Position* position = entry.pending();
  if ((pending_fields(position, record.form()) & added_) != from_memory_) return false;
  bool same = true;
  for_each_field(from_memory_, [&](int field) {
    same &= is_same(position->record().value(field), record.value(field));
  });
  return same;
}

}  // namespace lss

#include "pg/live/store/fields.h"

#include "pg/base/expressions.h"

extern "C" {
#include "access/tupmacs.h"
#include "utils/datum.h"
}

namespace lss {

FieldValue Field::bytes_of(NullableDatum value, Datum& word) const {
  if (value.isnull) return std::nullopt;
  if (by_value) {
    store_att_byval(&word, value.value, length);
    return Bytes(reinterpret_cast<const char*>(&word), length);
  }
  if (length > 0) return Bytes(DatumGetPointer(value.value), length);
  const varlena* whole = PG_DETOAST_DATUM_PACKED(value.value);
  return Bytes(VARDATA_ANY(whole), VARSIZE_ANY_EXHDR(whole));
}

bool Field::is_same(NullableDatum a, NullableDatum b) const {
  if (a.isnull || b.isnull) return a.isnull == b.isnull;
  return datumIsEqual(a.value, b.value, by_value, length) ||
         (length < 0 && datum_image_eq(a.value, b.value, by_value, length));
}

NullableDatum Field::decode(const FieldValue& value) const {
  if (!value) return {0, true};
  if (by_value) {
    Datum aligned = 0;
    std::memcpy(&aligned, value->data(), length);
    return {fetch_att(&aligned, true, length), false};
  }
  const std::size_t head = length > 0 ? 0 : VARHDRSZ;
  auto* copy = static_cast<char*>(palloc(head + value->size()));
  if (head > 0) SET_VARSIZE(copy, head + value->size());
  std::ranges::copy(*value, copy + head);
  return {PointerGetDatum(copy), false};
}

std::optional<int> Fields::field_of(AttrNumber column) const {
  const auto found = std::ranges::find(all, column, &Field::column);
  if (found == all.end()) return std::nullopt;
  return static_cast<int>(found - all.begin());
}

FieldSet Fields::among(const Bitmapset* columns) const {
  FieldSet found = 0;
  for (int field = 0; field < std::ssize(all); ++field) {
    if (includes_column(columns, all[field].column)) found |= field_bit(field);
  }
  return found;
}

FieldSet Fields::groups_of(FieldSet fields) const {
  FieldSet groups = 0;
  for_each_field(fields, [&](int field) { groups |= all[field].group; });
  return groups;
}

FieldSet Fields::changed(TupleTableSlot* old_row, TupleTableSlot* new_row, FieldSet some) const {
  FieldSet found = 0;
  for_each_field(inputs & some, [&](int number) {
    const Field& field = all[number];
    NullableDatum was{};
    NullableDatum is{};
    was.value = slot_getattr(old_row, field.column, &was.isnull);
    is.value = slot_getattr(new_row, field.column, &is.isnull);
    if (!field.is_same(was, is)) found |= field_bit(number);
  });
  return found;
}

void Fields::fill(const Report& report, FieldSet wanted, Datum* values, bool* nulls) const {
  const auto set = [&](const Field& field, NullableDatum value) {
    if (field.is_domain) domain_check(value.value, value.isnull, field.type, nullptr, nullptr);
    values[field.column - 1] = value.value;
    nulls[field.column - 1] = value.isnull;
  };
  if (!report.has_record()) return set(all[0], report.geometry);
  Record::Cursor cursor(report.record());
  for_each_field(report.fields() & wanted, [&](int field) {
    const FieldValue value = cursor.value(field);
    set(all[field], field == 0 ? report.geometry : all[field].decode(value));
  });
}

}  // namespace lss

#include "pg/live/store/fields.h"

#include "pg/base/expressions.h"

extern "C" {
#include "access/tupmacs.h"
#include "utils/datum.h"
}

namespace lss {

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
    bool was_null = false;
    bool is_null = false;
    const Datum was = slot_getattr(old_row, field.column, &was_null);
    const Datum is = slot_getattr(new_row, field.column, &is_null);
    // The same value is compressed or toasted when another column grows.
    const bool same = was_null || is_null
                          ? was_null == is_null
                          : datumIsEqual(was, is, field.by_value, field.length) ||
                                datum_image_eq(was, is, field.by_value, field.length);
    if (!same) found |= field_bit(number);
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

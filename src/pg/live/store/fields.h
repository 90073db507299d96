// The columns that reports can set, numbered: the geometry as field 0, then the carried columns and
// the stored generated columns that follow from them.
//
// Fields that a CHECK or a generation expression ties together form a *group*. The values of a
// group are pending, and are ended, only as a whole. So every row that the view shows or a flush
// writes keeps the table's rules, though it takes some groups from memory and some from the table.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/report.h"

extern "C" {
#include "executor/tuptable.h"
#include "nodes/bitmapset.h"
#include "nodes/primnodes.h"
}

namespace lss {

struct Field {
  AttrNumber column = 0;
  Oid type = InvalidOid;
  std::int32_t typmod = -1;
  int16 length = 0;
  bool by_value = false;
  bool not_null = false;
  bool is_domain = false;
  Node* generation = nullptr;  // null unless it is generated
  FieldSet group = 0;          // with itself

  // The value must not be compressed or out of line.
  void encode(int number, NullableDatum value, RecordWriter& record) const {
    if (value.isnull) return record.add(number, FieldValue());
    if (by_value) {
      const auto add = [&](auto word) { record.add<sizeof word>(number, &word); };
      if (length == sizeof(int64)) return add(DatumGetInt64(value.value));
      if (length == sizeof(int32)) return add(DatumGetInt32(value.value));
      return length == sizeof(int16) ? add(DatumGetInt16(value.value))
                                     : add(DatumGetChar(value.value));
    }
    const char* start = DatumGetPointer(value.value);
    const Bytes bytes =
        length > 0 ? Bytes(start, length) : Bytes(VARDATA_ANY(start), VARSIZE_ANY_EXHDR(start));
    if (bytes.size() == FlatPoints::kBytes)
      return record.add<FlatPoints::kBytes>(number, bytes.data());
    record.add(number, bytes);
  }
  // The bytes lie in `word`, in the value, or in a copy in the current memory context.
  FieldValue bytes_of(NullableDatum value, Datum& word) const;
  // By their bytes, whether or not they are compressed or toasted.
  bool is_same(NullableDatum a, NullableDatum b) const;
  // Allocates in the current memory context.
  NullableDatum decode(const FieldValue& value) const;
};

// One of the conditions that a CHECK joins by AND, or what an index computes.
struct FieldCheck {
  Node* condition;
  FieldSet fields;
  bool is_probe = false;  // it only has to raise no error, and ties nothing together
};

struct Fields {
  std::span<Field> all;
  List* checks = NIL;     // of FieldCheck
  FieldSet inputs = 0;    // those that are not generated
  FieldSet position = 0;  // the geometry, or the inputs that it is generated from
  // What lss.report sets: the geometry, or the only spatial column that it is generated from.
  std::optional<int> reported;
  FieldSet varying = 0;  // those of variable length
  std::size_t fixed_bytes =
      0;                  // the most that all values take in a record, besides the bytes of those
  bool has_ties = false;  // a group has several inputs
  std::optional<int> time;
  bool time_is_local = false;                 // a timestamp without time zone
  std::uint32_t form = 0;                     // see record.h; 0 if the geometry is the only field
  std::size_t most_bytes = kMostRecordBytes;  // of a report that is absorbed

  bool has_records() const { return form != 0; }
  FieldSet time_bit() const { return time ? field_bit(*time) : 0; }
  std::optional<int> field_of(AttrNumber column) const;
  // The fields among columns that are offset as `pull_varattnos` offsets them.
  FieldSet among(const Bitmapset* columns) const;
  FieldSet named_in(const Bitmapset* updated) const { return among(updated) & inputs; }
  // The groups that any of these belong to.
  FieldSet groups_of(FieldSet fields) const;
  // The inputs of those groups that are not among `given`.
  FieldSet missing_from(FieldSet given) const {
    return has_ties ? groups_of(given) & inputs & ~given : 0;
  }
  // The inputs among `some` whose values differ.
  FieldSet changed(TupleTableSlot* old_row, TupleTableSlot* new_row, FieldSet some) const;

  // The inputs that writing a report sets.
  FieldSet set_by(const Report& report) const { return report.fields() & inputs; }
  // Puts the values of some of those into a row. A domain's constraints may have changed since the
  // report was taken, so they are checked again.
  void fill(const Report& report, FieldSet wanted, Datum* values, bool* nulls) const;
};

}  // namespace lss

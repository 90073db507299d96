// The values of a report that gives more than a geometry, as one string of bytes.
//
// A *field* is a column that reports can set (fields.h). A record has values for some fields, and
// can be split and merged with no knowledge of their types:
//
//   form (4 bytes)   number of ends (1)   set of fields (8)   values, by field   ends
//
// core/values.h has the form of a value. The record's form stands for the columns and types that
// the field numbers meant when it was made.
#pragma once

#include "pg/base/server.h"

#include "core/values.h"
#include "pg/live/store/xact_stamp.h"

namespace lss {

using FieldSet = std::uint64_t;
constexpr int kMostFields = 64;
constexpr FieldSet kGeometryField = 1;  // field 0
constexpr FieldSet kAllFields = ~FieldSet{0};

constexpr FieldSet field_bit(int field) { return FieldSet{1} << static_cast<unsigned>(field); }
template <class Visit>
void for_each_field(FieldSet fields, Visit visit) {
  for (; fields != 0; fields &= fields - 1) visit(std::countr_zero(fields));
}

// A write after which the table is newer than the record in these fields, but not in all.
struct End {
  FieldSet fields = 0;
  XactStamp by;
};

// A larger record is not held in memory. Its ends come on top; no two have a field in common.
constexpr std::size_t kMostRecordBytes = 4096;
constexpr std::size_t kMostBytesWithEnds = kMostRecordBytes + kMostFields * sizeof(End);

class Record {
 public:
  static constexpr std::size_t kHeadBytes = 13;

  explicit Record(Bytes bytes) : bytes_(bytes) {}

  std::uint32_t form() const { return read<std::uint32_t>(bytes_.data()); }
  FieldSet fields() const { return read<FieldSet>(bytes_.data() + kFieldsAt); }
  std::size_t end_count() const { return read<std::uint8_t>(bytes_.data() + kEndCountAt); }
  End end(std::size_t number) const {
    return read<End>(bytes_.data() + bytes_.size() - (end_count() - number) * sizeof(End));
  }

  // Reads the values of ascending fields, which the record must have.
  class Cursor {
   public:
    explicit Cursor(const Record& record)
        : at_(record.bytes_.data() + kHeadBytes), left_(record.fields()) {}
    FieldValue value(int field) {
      while (std::countr_zero(left_) < field) next();
      return next();
    }

   private:
    FieldValue next() {
      left_ &= left_ - 1;
      return take_value(at_);
    }

    const char* at_;
    FieldSet left_;
  };
  FieldValue value(int field) const { return Cursor(*this).value(field); }

 private:
  friend class RecordWriter;
  static constexpr std::size_t kEndCountAt = 4;
  static constexpr std::size_t kFieldsAt = 5;

  template <class T>
  static T read(const char* at) {
    return take<T>(at);
  }

  Bytes bytes_;
};

// Takes the values of ascending fields, and then the ends. The caller sees to the room.
class RecordWriter {
 public:
  RecordWriter(char* memory, std::uint32_t form) : start_(memory), at_(memory) {
    put(at_, form);
    at_ = memory + Record::kHeadBytes;
  }

  void add(int field, const FieldValue& value) {
    fields_ |= field_bit(field);
    put_value(at_, value);
  }
  // With a size that the compiler knows, copying is no call.
  template <std::size_t kSize>
  void add(int field, const void* value) {
    static_assert(kSize < kLongValue);
    fields_ |= field_bit(field);
    put(at_, std::uint8_t{kSize});
    std::memcpy(std::exchange(at_, at_ + kSize), value, kSize);
  }
  void add(const Record& from, FieldSet fields) {
    Record::Cursor cursor(from);
    for_each_field(fields, [&](int field) { add(field, cursor.value(field)); });
  }
  // One without fields is left out.
  void add(const End& end) {
    if (end.fields == 0) return;
    put(at_, end);
    ++end_count_;
  }

  std::size_t size() const { return at_ - start_; }
  Bytes finish() const {
    std::memcpy(start_ + Record::kEndCountAt, &end_count_, sizeof end_count_);
    std::memcpy(start_ + Record::kFieldsAt, &fields_, sizeof fields_);
    return {start_, size()};
  }

 private:
  char* start_;
  char* at_;
  FieldSet fields_ = 0;
  std::uint8_t end_count_ = 0;
};

}  // namespace lss

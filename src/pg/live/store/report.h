// One report on its way: to its object's entry, or to the table.
#pragma once

#include "pg/base/server.h"

#include "core/layer.h"
#include "pg/live/store/record.h"
#include "pg/live/store/row_id.h"
#include "pg/live/store/shapes.h"

extern "C" {
#include "datatype/timestamp.h"
}

namespace lss {

constexpr TimestampTz kNoTime = DT_NOBEGIN;

// Three axes of a box in single precision, to keep entries small.
class SmallBox {
 public:
  // Holds nothing, and lies in every box.
  SmallBox() = default;
  static SmallBox inside(const Box& box);
  static SmallBox around(const Box& box);
  // As PostGIS rounds a point, which must be within float4's range.
  void set_flat_point(double x, double y) {
    lo_ = {static_cast<float>(float_below(x)), static_cast<float>(float_below(y)), -kFar};
    hi_ = {static_cast<float>(-float_below(-x)), static_cast<float>(-float_below(-y)), kFar};
  }

  bool is_nothing() const { return !(lo_[0] <= hi_[0]); }
  bool contains(const SmallBox& other) const {
    return lo_[0] <= other.lo_[0] && other.hi_[0] <= hi_[0] && lo_[1] <= other.lo_[1] &&
           other.hi_[1] <= hi_[1] && lo_[2] <= other.lo_[2] && other.hi_[2] <= hi_[2];
  }

 private:
  static constexpr float kFar = std::numeric_limits<float>::infinity();

  std::array<float, 3> lo_{kFar, kFar, kFar};
  std::array<float, 3> hi_{-kFar, -kFar, -kFar};
};

struct Report {
  enum class Verdict : std::uint8_t {
    kAbsorbed,
    kLate,
    kWrite,    // it has to go to the table
    kUnknown,  // the row has to be looked at
  };
  // What its values allow, wherever the object is.
  enum class Fitness : std::uint8_t {
    kAbsorbable,
    kPartial,     // it lacks part of a group; see ../report/completion.h
    kUnfit,       // too large, or with a geometry that has no box
    kBreaksRule,  // the UPDATE will raise an error, unless a trigger mends the row
  };

  RowId id;
  NullableDatum geometry{0, true};  // of the column's type, not toasted
  TimestampTz time = kNoTime;
  // On a table with more fields than the geometry: all its values, the geometry too, as a record.
  const char* record_data = nullptr;
  SmallBox box{};  // nothing if it has no geometry that could be absorbed
  Shapes shape{};  // set with `box`
  std::uint32_t record_size = 0;
  Fitness fitness = Fitness::kUnfit;
  Verdict verdict = Verdict::kUnknown;

  bool is_left_over() const { return verdict == Verdict::kWrite || verdict == Verdict::kUnknown; }
  bool has_record() const { return record_data != nullptr; }
  Bytes record_bytes() const { return {record_data, record_size}; }
  Record record() const { return Record(record_bytes()); }
  void set_record(Bytes bytes) {
    record_data = bytes.data();
    record_size = static_cast<std::uint32_t>(bytes.size());
  }
  FieldSet fields() const { return has_record() ? record().fields() : kGeometryField; }
  // The geometry without its length word.
  Bytes payload() const {
    const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(geometry.value));
    return {VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value)};
  }

  // Copies all that it points to, and returns the size of that.
  std::size_t move_to(MemoryContext memory);
};

}  // namespace lss

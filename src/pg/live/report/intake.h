// From the arguments of lss.report, or a row of the inbox, to a `Report`, with the conversions and
// checks that an UPDATE would make.
#pragma once

#include "pg/base/server.h"

#include "pg/live/report/rules.h"
#include "pg/live/store/tracking.h"

namespace lss {

class Intake {
 public:
  // A value that each report has.
  struct Input {
    int field;
    Oid type;
  };

  using Values = std::array<NullableDatum, kMostFields>;  // by field

  // For lss.report. Kept with the call from one row of a query to the next.
  static const Intake& of(FunctionCallInfo fcinfo, Relation table, const Tracking& tracking);

  Intake(Relation table, const Tracking& tracking, Oid id_type, std::span<const Input> inputs);

  FieldSet given() const { return given_; }

  // Both raise for a value that the column's type refuses. One that fails a constraint is left to
  // the UPDATE, which words the error. They allocate in the current memory context.
  Report report(NullableDatum id, NullableDatum geometry, NullableDatum time) const;
  // `values` are those of the inputs, and must set something. The report does not point to them.
  Report report(NullableDatum id, const NullableDatum* values) const;
  // A report of this intake again, now with `values` for these inputs, which are whole groups.
  Report completed(const Report& part, FieldSet inputs, Values& values) const;
  bool sets_nothing(const NullableDatum* values) const;

 private:
  struct Source {
    int field;
    ExprState* conversion;  // or null
  };

  RowId row_id(NullableDatum given) const;
  NullableDatum convert(NullableDatum value, ExprState* conversion) const;
  bool place_usual(Report& report, NullableDatum geometry) const;
  void place(Report& report, NullableDatum geometry, ExprState* conversion) const;
  void take_geometry(Report& report, NullableDatum geometry) const;
  TimestampTz checked_time(Datum value) const;
  void take_values(Report& report, const NullableDatum* given) const;
  void assemble(Report& report, FieldSet inputs, Values& values) const;
  void make_record(Report& report, FieldSet given, Values& values) const;

  MemoryContext memory_ = CurrentMemoryContext;
  const Tracking& tracking_;
  std::uint64_t version_;
  Oid given_id_type_;
  Oid id_type_;
  std::int32_t id_typmod_ = -1;  // of a varchar
  Vector<Source> sources_;
  FieldSet given_;
  Rules rules_;
  ExprContext* context_;
  mutable TimestampTz latest_time_ = kNoTime;  // as it was last computed
  // If only the column's type modifier has to be checked, and it has accepted one two-dimensional
  // point, it accepts every such point with the same SRID. `usual_` recognises those by their first
  // bytes.
  bool checks_only_typmod_ = true;
  mutable std::optional<FlatPoints> usual_;
  mutable Shapes usual_shape_;
};

}  // namespace lss

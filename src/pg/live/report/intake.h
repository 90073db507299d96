// From the arguments of lss.report to a `Report`, with the checks that an UPDATE would make.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

extern "C" {
#include "nodes/execnodes.h"
}

namespace lss {

class Intake {
 public:
  // Kept with the call from one row of a query to the next.
  static const Intake& of(FunctionCallInfo fcinfo, Relation table, const Tracking& tracking);

  Intake(Oid function, Relation table, const Tracking& tracking);

  // Raises for a geometry that the column's type refuses. One that fails a constraint is left to
  // the UPDATE, which words the error.
  Report report(NullableDatum id, NullableDatum geometry, NullableDatum time) const;

 private:
  RowId row_id(Datum id) const;
  Report examine(RowId id, NullableDatum geometry, TimestampTz time) const;
  bool passes_checks(NullableDatum geometry) const;

  MemoryContext memory_ = CurrentMemoryContext;
  std::uint64_t version_;
  AttrNumber geom_;
  Oid given_id_type_ = InvalidOid;
  Oid id_type_;
  std::int32_t id_typmod_ = -1;  // of a varchar
  ExprContext* context_;
  ExprState* conversion_ = nullptr;
  ExprState* checks_ = nullptr;
  // If only the column's type modifier has to be checked, and it has accepted one two-dimensional
  // point, it accepts every such point with the same SRID. `usual_` recognises those by their first
  // bytes.
  bool checks_only_typmod_ = false;
  mutable std::optional<FlatPoints> usual_;
  mutable Shapes usual_shape_;
};

}  // namespace lss

// Recognising PostGIS's operators and functions on an attached column. The planner asks which
// clauses the scan can use, and the scan asks again what they mean.
#pragma once

#include "pg/base/server.h"

#include "core/globe/target.h"
#include "core/predicate.h"

extern "C" {
#include "nodes/primnodes.h"
}

namespace lss {

// The attached column in a query.
struct Subject {
  int varno = 0;
  AttrNumber column = 0;
};

// A call with the row as one of its first two arguments: the column or lss.position_at of it,
// either perhaps cast to geography or to a type modifier. The others stay the same during a scan.
struct SpatialCall {
  Expr* expression = nullptr;
  Oid function = InvalidOid;
  List* arguments = NIL;
  int row_argument = 0;
  Op op = Op::kOverlaps;       // of a condition
  int dims = 2;                // of a distance
  bool between_boxes = false;  // the distance is `<#>`
  bool any = false;            // `row operator ANY (array)`: the other argument is the array
  Surface surface = Surface::kPlane;
  Oid cast = InvalidOid;        // the function that makes a geography of the column
  Oid type_check = InvalidOid;  // the function that raises unless that has `typmod`, if it could
  std::int32_t typmod = -1;
  Oid position = InvalidOid;  // lss.position_at
  Expr* time = nullptr;       // its second argument
  bool time_varies = false;   // that reads columns of the row

  Expr* other() const { return static_cast<Expr*>(list_nth(arguments, 1 - row_argument)); }
};

std::optional<SpatialCall> match_condition(Expr* expression, const Subject& subject);
std::optional<SpatialCall> match_distance(Expr* expression, const Subject& subject);
// Whether a clause, which may hold AND and OR, rules out some cells.
bool narrows_scan(Expr* clause, const Subject& subject);

}  // namespace lss

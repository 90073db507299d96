#pragma once

#include "pg/base/server.h"

extern "C" {
#include "access/sysattr.h"
#include "nodes/primnodes.h"
}

namespace lss {

// The user column that an expression is, seen through the relabelling of a domain; or null.
inline Var* as_column(Node* node) {
  while (IsA(node, RelabelType)) node = reinterpret_cast<Node*>(castNode(RelabelType, node)->arg);
  if (!IsA(node, Var)) return nullptr;
  Var* var = castNode(Var, node);
  return var->varattno > 0 && var->varlevelsup == 0 ? var : nullptr;
}

// Whether a set from `pull_varattnos` has the column, or the whole row.
inline bool includes_column(const Bitmapset* columns, AttrNumber column) {
  return bms_is_member(column - FirstLowInvalidHeapAttributeNumber, columns) ||
         bms_is_member(-FirstLowInvalidHeapAttributeNumber, columns);
}

}  // namespace lss

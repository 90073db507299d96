// Which tables a function of maintenance is about, and who may look at them.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/access.h"
#include "pg/catalog/attachment.h"

namespace lss {

// An attached column of a table that stores rows.
struct Target {
  Oid relid;
  AttrNumber iv;
};

// For the arguments (tbl, col): the table, or else its partitions, locked.
Vector<Target> targets_of_call(FunctionCallInfo fcinfo, Right right, LOCKMODE lock);
// Null if the column is no longer attached.
const Attachment* attachment_at(Relation table, AttrNumber iv);

// Layers are derived from all rows. They are for a role that may read all rows of the table, or of
// a partitioned table above it.
bool may_see_layers(Oid relid);
// For the views: the column (tbl, iv_column), with `table` opened. Null if the user may not see its
// layers, or if somebody has the table to themselves.
const Attachment* open_for_view(FunctionCallInfo fcinfo, Relation& table);

}  // namespace lss

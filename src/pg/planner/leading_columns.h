// The scan can read a B-tree that has other columns before the key, such as (tenant, iv), if the
// clauses give each of them one value.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "pg/scan/node.h"

extern "C" {
#include "nodes/pathnodes.h"
}

namespace lss {

// How many columns come before the key. Nothing if the index has no ascending key.
std::optional<int> columns_before_key(const IndexOptInfo& index, AttrNumber iv);

// The values that `clauses`, which are RestrictInfos, give to the first `count` columns of the
// index. Nothing if one has none.
std::optional<Vector<LeadingValue>> leading_values(IndexOptInfo* index, int count,
                                                   const List* clauses);

}  // namespace lss

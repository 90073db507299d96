// Knowing a key column that has lost its constraint. The view lss.indexes does the same in SQL.
#pragma once

#include "pg/base/server.h"

namespace lss {

// By this comment a key column is known when all else is gone, even the extension.
constexpr const char* kKeyComment = "Spatial key, kept by the lss extension.";

// The caller has locked the table.
bool is_leftover(Oid relid, AttrNumber column);

}  // namespace lss

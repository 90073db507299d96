// What indexes, partition keys and foreign keys read, from the catalogs as they are stored.
//
// The relation cache folds the constants in these expressions, and so runs the owner's functions
// with the rights of whoever asks. That may be a superuser who only looks at lss.health.
#pragma once

#include "pg/base/server.h"

namespace lss {

// The conditions that are joined by AND.
List* index_conditions(Relation index);
List* index_expressions(Relation index);
// In its keys, expressions or predicate; offset as `pull_varattnos` offsets them.
Bitmapset* indexed_columns(Relation index);
Bitmapset* all_indexed_columns(Relation table);
// Whether the partition key of a table above `relid` reads the column.
bool is_partitioned_by(Oid relid, AttrNumber column);
// On either side.
bool is_in_foreign_key(Relation table, AttrNumber column);

}  // namespace lss

// The columns that a user's call is about.
#pragma once

#include "pg/base/server.h"

namespace lss {

// The geometry or geography column of this name; with null, the table's only one. `argument` is the
// one that would name it.
AttrNumber choose_spatial_column(Relation table, const char* name, const char* argument);

}  // namespace lss

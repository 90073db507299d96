#pragma once

#include "pg/server.h"

#include "core/layout.h"

namespace lss {

// The layout for a table that is being attached, from a sample of its rows.
Layout first_layout(Relation table, AttrNumber geom, AttrNumber iv, int dims);

}  // namespace lss

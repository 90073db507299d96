// Positions as PostGIS values, and the cells that they have to lie in.
#pragma once

#include "pg/base/server.h"

#include "core/grid.h"
#include "core/serialized.h"

namespace lss {

// Gives a position's bytes their length word. `memory` has room for both.
inline varlena* fill_geometry(void* memory, Bytes position) {
  auto* value = static_cast<varlena*>(memory);
  SET_VARSIZE(value, VARHDRSZ + position.size());
  copy_bytes(VARDATA(value), position);
  return value;
}
// The same in the current memory context.
Datum geometry_of(Bytes position);

// Unbounded for a key that stands for no cell.
Box cell_of(const Grid& grid, Key key);
bool cell_holds(const Grid& grid, Key key, Datum geometry);

}  // namespace lss

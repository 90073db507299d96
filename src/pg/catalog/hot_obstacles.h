#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "pg/catalog/replacement.h"

namespace lss {

struct Obstacle {
  Oid index;
  const char* message;
  Replacement replacement;
  bool reads_geometry;
};

// The indexes that keep a move from being a heap-only update: those on the geometry, on the columns
// it is generated from or on those generated from it, and, probably, those on a timestamp that
// tells when it moved. `iv` names the key column, which the table need not have yet.
Vector<Obstacle> obstacles_to_hot(Relation table, AttrNumber geom, const char* iv);

}  // namespace lss

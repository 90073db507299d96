#pragma once

#include "pg/base/server.h"

#include "core/host.h"

namespace lss {

struct Obstacle {
  Oid index;
  const char* message;
  const char* hint;
};

// The indexes that keep a move from being a heap-only update: those on the geometry or on the
// columns it is generated from, and, probably, those on a timestamp that tells when it moved.
Vector<Obstacle> obstacles_to_hot(Relation table, AttrNumber geom);

}  // namespace lss

// The paths of the LSS scan, and how they become plans.
#pragma once

#include "pg/planner/candidate.h"

namespace lss {

// How a path finds its rows.
struct Access {
  IndexOptInfo* index = nullptr;  // null if `arms` find them
  int leading_columns = 0;
  Expr* distance = nullptr;  // by which they are ordered
  List* arms =
      NIL;  // bitmap heap paths and other paths of ours, of which only the indexes are read
};

// It has no costs yet. `outer` are the relations whose values it takes as parameters.
CustomPath* make_scan_path(const Candidate& candidate, const Access& access, Relids outer);
// Null unless that made the path.
const Access* access_of(const Path* path);

}  // namespace lss

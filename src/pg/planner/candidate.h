#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"
#include "pg/postgis/match.h"

extern "C" {
#include "nodes/pathnodes.h"
}

namespace lss {

// An attached column of a table in a query.
struct Candidate {
  PlannerInfo* root;
  RelOptInfo* rel;
  const Attachment* attachment;

  Subject subject() const { return {static_cast<int>(rel->relid), attachment->geom}; }
  // False if the owner's setting keeps the clause from running before those of row security.
  bool may_use(RestrictInfo* clause) const;
  // Those of the RestrictInfos by which the scan rules out cells.
  List* narrowing(const List* clauses) const;
  // The relations that a scan needs values from to apply a join clause.
  Relids outer_of(const RestrictInfo& clause) const {
    return bms_union(bms_difference(clause.clause_relids, rel->relids), rel->lateral_relids);
  }
};

// Those that a parameterized path applies besides the table's own restrictions.
inline List* join_clauses_of(const Path* path) {
  return path->param_info == nullptr ? NIL : path->param_info->ppi_clauses;
}

}  // namespace lss

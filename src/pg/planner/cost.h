#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"
#include "pg/postgis/match.h"

extern "C" {
#include "nodes/pathnodes.h"
}

namespace lss {

struct Candidate {
  PlannerInfo* root;
  RelOptInfo* rel;
  IndexOptInfo* index;
  const Attachment* attachment;
  Subject subject;
  List* conditions;  // those of the table's own restrictions that narrow the scan
};

// Sets the path's rows and costs. `join_conditions` narrow it further.
void cost_scan(Path* path, const Candidate& candidate, List* join_conditions);

}  // namespace lss

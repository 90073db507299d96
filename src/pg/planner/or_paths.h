#pragma once

#include "pg/planner/candidate.h"

namespace lss {

// Offers scans for ORs whose arms need different indexes, at least one of them a B-tree on a key:
// `ST_DWithin(geom, $1, 300) OR id = 7`.
void add_or_paths(PlannerInfo* root, RelOptInfo* rel,
                  std::span<const Attachment* const> attachments);

}  // namespace lss

// Without a GiST index, ST_EstimatedExtent reads the extent that ANALYZE has found. Autovacuum
// renews that by the count of changed rows, and for a partitioned table never.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"

namespace lss {

// Analyzes the column if its extent no longer fits a sample of its rows' boxes, and does the same
// for the partitioned tables above. It passes over a table whose lock it would have to wait for.
void refresh_extent(const Attachment& attachment, std::span<const Box> sample);

}  // namespace lss

// What pages cost a table's queries: how many they visit, and how many of those have to be read in.
#pragma once

#include "pg/base/server.h"

#include "core/tuning/model.h"
#include "pg/catalog/attachment.h"

namespace lss {

// The share of a table's pages that cannot be in shared buffers. A partition shares them with the
// other partitions, which are taken to be of its size.
double uncached_share(Relation table);

// Of an attached table with so many rows, as they lie now; and of one that is about to be
// rewritten.
Paging paging_of(Relation table, const Attachment& attachment, double rows);
Paging paging_after_rewrite(Relation table, double rows, bool sorted);

}  // namespace lss

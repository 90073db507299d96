#include "pg/maintenance/page_reads.h"

#include "pg/storage/index_probe.h"

extern "C" {
#include "access/relation.h"
#include "catalog/partition.h"
#include "partitioning/partdesc.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
}

namespace lss {
namespace {

// Locks are taken from the parent down, so we do not wait for one that is above us.
double tables_like(Relation table) {
  const List* parents =
      table->rd_rel->relispartition ? get_partition_ancestors(RelationGetRelid(table)) : NIL;
  double tables = 1;
  for (int i = 0; i < list_length(parents); ++i) {
    if (!ConditionalLockRelationOid(list_nth_oid(parents, i), AccessShareLock)) break;
    Relation parent = relation_open(list_nth_oid(parents, i), NoLock);
    tables *= std::max(RelationGetPartitionDesc(parent, true)->nparts, 1);
    relation_close(parent, AccessShareLock);
  }
  return tables;
}

}  // namespace

double uncached_share(Relation table) {
  const double pages = RelationGetNumberOfBlocks(table) * tables_like(table);
  return pages > NBuffers ? 1 - NBuffers / pages : 0;
}

Paging paging_of(Relation table, const Attachment& attachment) {
  Paging paging{.uncached = uncached_share(table)};
  if (paging.uncached > 0) paging.pages_per_row = pages_per_neighbour(attachment);
  return paging;
}

Paging paging_after_rewrite(Relation table, double rows, bool sorted) {
  // Once they have travelled, a page's worth of neighbours lie on about so many pages.
  constexpr double kSpread = 4;
  const double in_order = kSpread * RelationGetNumberOfBlocks(table) / std::max(rows, 1.0);
  return {uncached_share(table), sorted ? std::min(in_order, 1.0) : 1};
}

}  // namespace lss

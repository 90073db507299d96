#include "pg/maintenance/page_reads.h"

#include "pg/catalog/dependents.h"
#include "pg/storage/index_probe.h"

extern "C" {
#include "catalog/partition.h"
#include "catalog/pg_inherits.h"
#include "storage/bufmgr.h"
}

namespace lss {
namespace {

// From the catalog, which needs no lock on the parent and evaluates no partition key. Counting
// stops somewhere, since each partition asks.
int partitions_of(Oid parent) {
  constexpr int kMostCounted = 1000;
  int count = 0;
  scan_catalog(
      InheritsRelationId, InheritsParentIndexId, {{Anum_pg_inherits_inhparent, parent}},
      [&](HeapTuple /*row*/) { ++count; }, kMostCounted);
  return count;
}

double tables_like(Relation table) {
  const List* parents =
      table->rd_rel->relispartition ? get_partition_ancestors(RelationGetRelid(table)) : NIL;
  double tables = 1;
  for (int i = 0; i < list_length(parents); ++i) tables *= partitions_of(list_nth_oid(parents, i));
  return tables;
}

double pages_per_row_in_order(Relation table, double rows) {
  // Once they have travelled, a page's worth of neighbours lie on about so many pages.
  constexpr double kSpread = 4;
  return std::min(kSpread * RelationGetNumberOfBlocks(table) / std::max(rows, 1.0), 1.0);
}

}  // namespace

double uncached_share(Relation table) {
  const double pages = RelationGetNumberOfBlocks(table) * tables_like(table);
  return pages > NBuffers ? 1 - NBuffers / pages : 0;
}

// A table that has just been sorted is in a better order than will last. Cells are not chosen for
// that, lest the first examination replace those that attaching has chosen.
Paging paging_of(Relation table, const Attachment& attachment, double rows) {
  return {uncached_share(table),
          std::max(pages_per_neighbour(attachment), pages_per_row_in_order(table, rows))};
}

Paging paging_after_rewrite(Relation table, double rows, bool sorted) {
  return {uncached_share(table), sorted ? pages_per_row_in_order(table, rows) : 1};
}

}  // namespace lss

// The planner's hook, which decides whether a table can be read by LSS scans.
#include "pg/planner/paths.h"

#include "pg/base/boundary.h"
#include "pg/planner/live_paths.h"
#include "pg/planner/or_paths.h"
#include "pg/planner/scan_paths.h"

extern "C" {
#include "access/table.h"
#include "catalog/pg_am_d.h"
#include "catalog/pg_type_d.h"
#include "optimizer/paths.h"
#include "utils/guc.h"
}

namespace lss {

bool enable_scan = true;

namespace {

set_rel_pathlist_hook_type previous_hook = nullptr;

bool may_have_key(const IndexOptInfo* index) {
  return index->relam == BTREE_AM_OID &&
         std::ranges::count(std::span(index->opcintype, index->nkeycolumns), INT8OID) > 0;
}

// An extension that keeps some of a table's rows elsewhere, as TimescaleDB does with those that it
// has compressed, puts paths of its own in place of the server's. We can read only the heap.
bool reads_only_heap(const Path* path) {
  constexpr std::array kPlain = {T_SeqScan,        T_IndexScan, T_IndexOnlyScan,
                                 T_BitmapHeapScan, T_TidScan,   T_TidRangeScan};
  return std::ranges::count(kPlain, unwrapped(path)->pathtype) > 0;
}

// Only a TID scan can find the current row of a cursor.
bool names_cursor(const RestrictInfo* restriction) {
  return IsA(restriction->clause, CurrentOfExpr);
}

void set_paths(PlannerInfo* root, RelOptInfo* rel, Index number, RangeTblEntry* entry) {
  if (previous_hook != nullptr) previous_hook(root, rel, number, entry);
  const std::span<IndexOptInfo*> indexes = items<IndexOptInfo>(rel->indexlist);
  if (!enable_scan || std::none_of(indexes.begin(), indexes.end(), may_have_key) ||
      entry->relkind != RELKIND_RELATION || entry->inh || entry->tablesample != nullptr ||
      rel->pathlist == NIL || !std::ranges::all_of(items<Path>(rel->pathlist), reads_only_heap) ||
      std::ranges::any_of(items<RestrictInfo>(rel->baserestrictinfo), names_cursor)) {
    return;
  }
  guarded([&] {
    Relation table = table_open(entry->relid, NoLock);
    const bool heap = table->rd_rel->relam == HEAP_TABLE_AM_OID;
    Vector<const Attachment*> attachments;
    for (const Attachment& attachment : attachments_of(table).all) {
      if (heap && attachment.validated) attachments.push_back(&attachment);
    }
    for (const Attachment* attachment : attachments) add_scan_paths({root, rel, attachment}, true);
    add_or_paths(root, rel, attachments);
    table_close(table, NoLock);
  });
}

}  // namespace

void install_planner_hook() {
  DefineCustomBoolVariable("lss.enable_scan", "Lets the planner use LSS scans.", nullptr,
                           &enable_scan, true, PGC_USERSET, GUC_EXPLAIN, nullptr, nullptr, nullptr);
  previous_hook = set_rel_pathlist_hook;
  set_rel_pathlist_hook = set_paths;
}

}  // namespace lss

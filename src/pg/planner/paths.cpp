// Offers the planner LSS scans of attached tables: plain, ordered by distance, and as the inner
// side of a nested loop.
#include "pg/planner/paths.h"

#include "pg/base/boundary.h"
#include "pg/catalog/attachment.h"
#include "pg/planner/cost.h"
#include "pg/planner/live_paths.h"
#include "pg/postgis/match.h"
#include "pg/scan/node.h"

extern "C" {
#include "access/table.h"
#include "catalog/pg_am_d.h"
#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
}

namespace lss {

bool enable_scan = true;

namespace {

set_rel_pathlist_hook_type previous_hook = nullptr;

// By the ordinary order of numbers: ORDER BY ... USING can name another.
bool is_least_first(const PathKey& key) {
#if PG_VERSION_NUM >= 180000
  const bool ascending = key.pk_cmptype == COMPARE_LT;
#else
  const bool ascending = key.pk_strategy == BTLessStrategyNumber;
#endif
  return ascending && !key.pk_nulls_first &&
         get_opfamily_member(key.pk_opfamily, FLOAT8OID, FLOAT8OID, BTLessStrategyNumber) ==
             Float8LessOperator;
}

// At least those on `rel`, which may be a partition.
List* members_of(EquivalenceClass* equal_values, [[maybe_unused]] const RelOptInfo* rel) {
#if PG_VERSION_NUM >= 180000
  List* members = NIL;
  EquivalenceMemberIterator iterator;
  setup_eclass_member_iterator(&iterator, equal_values, rel->relids);
  while (EquivalenceMember* member = eclass_member_iterator_next(&iterator))
    members = lappend(members, member);
  return members;
#else
  return equal_values->ec_members;
#endif
}

// The distance from the column by which the query wants its rows, nearest first.
Expr* wanted_distance(PlannerInfo* root, RelOptInfo* rel, const Subject& subject) {
  if (root->query_pathkeys == NIL) return nullptr;
  const auto* key = linitial_node(PathKey, root->query_pathkeys);
  if (!is_least_first(*key) || key->pk_eclass->ec_has_volatile) return nullptr;
  for (const EquivalenceMember* member :
       items<EquivalenceMember>(members_of(key->pk_eclass, rel))) {
    if (bms_equal(member->em_relids, rel->relids) && match_distance(member->em_expr, subject)) {
      return member->em_expr;
    }
  }
  return nullptr;
}

List* narrowing(const List* clauses, const Subject& subject) {
  List* found = NIL;
  for (RestrictInfo* clause : items<RestrictInfo>(clauses)) {
    if (!clause->pseudoconstant && narrows_scan(clause->clause, subject))
      found = lappend(found, clause);
  }
  return found;
}

void add_scan(const Candidate& candidate, Relids outer, Expr* distance) {
  PlannerInfo* root = candidate.root;
  RelOptInfo* rel = candidate.rel;
  auto* path = makeNode(CustomPath);
  path->path.pathtype = T_CustomScan;
  path->path.parent = rel;
  path->path.pathtarget = rel->reltarget;
  path->path.param_info = get_baserel_parampathinfo(root, rel, outer);
  path->path.parallel_safe =
      rel->consider_parallel && is_parallel_safe(root, reinterpret_cast<Node*>(distance));
  path->path.pathkeys = distance == nullptr ? NIL : list_make1(linitial(root->query_pathkeys));
  describe_scan(path, *candidate.attachment, distance);

  const List* joins = path->path.param_info == nullptr ? NIL : path->path.param_info->ppi_clauses;
  cost_scan(&path->path, candidate, narrowing(joins, candidate.subject));
  add_path(rel, &path->path);
}

void add_scans(PlannerInfo* root, RelOptInfo* rel, const Attachment& attachment,
               IndexOptInfo* index) {
  const Subject subject{static_cast<int>(rel->relid), attachment.geom};
  const Candidate candidate{root,        rel,     index,
                            &attachment, subject, narrowing(rel->baserestrictinfo, subject)};
  if (candidate.conditions != NIL) add_scan(candidate, rel->lateral_relids, nullptr);
  if (Expr* distance = wanted_distance(root, rel, subject))
    add_scan(candidate, rel->lateral_relids, distance);

  Vector<Relids> tried;
  for (RestrictInfo* clause : items<RestrictInfo>(narrowing(rel->joininfo, subject))) {
    if (!join_clause_is_movable_to(clause, rel)) continue;
    Relids outer =
        bms_union(bms_difference(clause->clause_relids, rel->relids), rel->lateral_relids);
    if (std::none_of(tried.begin(), tried.end(), [&](Relids it) { return bms_equal(it, outer); })) {
      tried.push_back(outer);
      add_scan(candidate, outer, nullptr);
    }
  }
}

bool may_be_key_index(const IndexOptInfo* index) {
  return index->relam == BTREE_AM_OID && index->ncolumns == 1 && index->opcintype[0] == INT8OID;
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
  if (!enable_scan || std::none_of(indexes.begin(), indexes.end(), may_be_key_index) ||
      entry->relkind != RELKIND_RELATION || entry->inh || entry->tablesample != nullptr ||
      rel->pathlist == NIL || !std::ranges::all_of(items<Path>(rel->pathlist), reads_only_heap) ||
      std::ranges::any_of(items<RestrictInfo>(rel->baserestrictinfo), names_cursor)) {
    return;
  }
  guarded([&] {
    Relation table = table_open(entry->relid, NoLock);
    const bool heap = table->rd_rel->relam == HEAP_TABLE_AM_OID;
    for (const Attachment& attachment : attachments_of(table).all) {
      // The planner leaves out an index that this transaction's snapshot must not use.
      for (IndexOptInfo* index : indexes) {
        if (heap && attachment.validated && index->indexoid == attachment.index)
          add_scans(root, rel, attachment, index);
      }
    }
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

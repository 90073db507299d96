#include "pg/planner/self_joins.h"

#include "pg/base/expressions.h"
#include "pg/scan/overlay.h"

#if PG_VERSION_NUM >= 180000
extern "C" {
#include "nodes/nodeFuncs.h"
#include "optimizer/plancat.h"
}
#endif

namespace lss {

#if PG_VERSION_NUM >= 180000
namespace {

get_relation_info_hook_type previous_hook = nullptr;

struct Search {
  const PlannerInfo* root;
  Oid relid;
};

// The clauses have not been given to their tables yet.
bool reads_live(Node* node, void* context) {
  if (node == nullptr) return false;
  if (!IsA(node, FuncExpr) || live_column(reinterpret_cast<Expr*>(node)) == 0) {
    return expression_tree_walker(node, reads_live, context);
  }
  const auto& search = *static_cast<Search*>(context);
  const Var* column = as_column(static_cast<Node*>(linitial(castNode(FuncExpr, node)->args)));
  return search.root->simple_rte_array[column->varno]->relid == search.relid;
}

// The planner proves by a unique index that both scans give the same row, so it is told of none.
void hide_uniqueness(PlannerInfo* root, Oid relid, bool inheritance_parent, RelOptInfo* rel) {
  if (previous_hook != nullptr) previous_hook(root, relid, inheritance_parent, rel);
  if (rel->reloptkind != RELOPT_BASEREL ||
      std::ranges::count(items<RangeTblEntry>(root->parse->rtable), relid, &RangeTblEntry::relid) <
          2) {
    return;
  }
  Search search{root, relid};
  if (!reads_live(reinterpret_cast<Node*>(root->parse->jointree), &search)) return;
  for (IndexOptInfo* index : items<IndexOptInfo>(rel->indexlist)) index->unique = false;
}

}  // namespace

void keep_live_views_apart() {
  previous_hook = std::exchange(get_relation_info_hook, hide_uniqueness);
}
#else
void keep_live_views_apart() {}
#endif

}  // namespace lss

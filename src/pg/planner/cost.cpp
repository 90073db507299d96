#include "pg/planner/cost.h"

#include "pg/planner/live_paths.h"
#include "pg/scan/quals.h"
#include "pg/storage/btree.h"

extern "C" {
#include "access/genam.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"
}

namespace lss {
namespace {

// However small the window, the rows of the cells that touch it are read, after two index pages.
constexpr double kLeastRows = 24;
constexpr double kLeastPages = 2;
// What PostGIS estimates when it cannot tell: for a parameter, a distance, or without statistics.
constexpr double kBlindShare = 0.0001;
// The share of matching rows that their box does not decide, so that PostGIS is called.
constexpr double kUndecidedShare = 0.1;
constexpr int kSampledKeys = 16;

// PostGIS's estimate ignores the distance of ST_DWithin and needs fresh statistics. The B-tree's
// upper pages are a sample of the rows that is always current, and enough to notice a large share.
double sampled_share(const Candidate& candidate, const List* conditions) {
  const auto is_main = [&](const IndexOptInfo* it) {
    return it->indexoid == candidate.attachment->index;
  };
  if (std::ranges::none_of(items<IndexOptInfo>(candidate.rel->indexlist), is_main)) return 0;
  List* clauses = NIL;
  for (const RestrictInfo* condition : items<RestrictInfo>(conditions)) {
    clauses = lappend(clauses, condition->clause);
  }
  Quals quals(clauses, candidate.subject());
  if (!quals.bind_constants()) return 0;

  Relation index = index_open(candidate.attachment->index, NoLock);
  const Vector<Key> keys = sample_keys(index, kSampledKeys);
  index_close(index, NoLock);
  if (keys.size() < kSampledKeys) return 0;
  double hits = 0;
  std::optional<Layer> layer;
  for (const Key key : keys) {
    if (!layer || key > layer->last()) layer = candidate.attachment->grid.layer_of(key);
    if (!layer) continue;
    const Box cell = layer->cell(key);
    const Point centre = {cell.centre(0), cell.centre(1), cell.bounded(2) ? cell.centre(2) : 0};
    if (quals.test(Box{centre, centre}.projected(cell.bounded(2) ? 3 : 2)) != Match::kNone) ++hits;
  }
  return hits < 3 ? 0 : hits / kSampledKeys;
}

// PostGIS has no estimate for ST_CPAWithin, and PostgreSQL takes it to hold for a third of the
// rows.
double estimated_share(const Candidate& candidate, const List* conditions, int varno) {
  double share = 1;
  List* others = NIL;
  for (RestrictInfo* condition : items<RestrictInfo>(conditions)) {
    const std::optional<SpatialCall> call = match_condition(condition->clause, candidate.subject());
    if (call && call->op == Op::kCpaWithin) {
      share = kBlindShare;
    } else {
      others = lappend(others, condition);
    }
  }
  return share * clauselist_selectivity(candidate.root, others, varno, JOIN_INNER, nullptr);
}

QualCost cost_of(List* clauses, PlannerInfo* root) {
  QualCost cost{};
  cost_qual_eval(&cost, clauses, root);
  return cost;
}

// Of all clauses that the path applies to a row.
QualCost cost_of_clauses(const Path* path, PlannerInfo* root) {
  const QualCost own = path->parent->baserestrictcost;
  const QualCost joins = cost_of(join_clauses_of(path), root);
  return {own.startup + joins.startup, own.per_tuple + joins.per_tuple};
}

// The share of the table's rows that lie in the part of the index that is read.
double indexed_share(const Candidate& candidate, IndexOptInfo* index, List* index_clauses) {
  if (index->indexoid == candidate.attachment->index) return 1;
  return clauselist_selectivity(candidate.root, add_predicate_to_index_quals(index, index_clauses),
                                static_cast<int>(candidate.rel->relid), JOIN_INNER, nullptr);
}

// As PostgreSQL counts them: the leader helps less, the more workers it has to serve.
double processes_with(int workers) {
  return workers +
         (parallel_leader_participation || workers == 0 ? std::max(1 - 0.3 * workers, 0.0) : 0);
}

}  // namespace

double loop_count(PlannerInfo* root, const Path* path) {
  double loops = 0;
  const Bitmapset* outer = PATH_REQ_OUTER(path);
  for (int member = -1; (member = bms_next_member(outer, member)) >= 0;) {
    const RelOptInfo* rel =
        member < root->simple_rel_array_size ? root->simple_rel_array[member] : nullptr;
    if (rel != nullptr && rel->rows > 0 && (loops == 0 || rel->rows < loops)) loops = rel->rows;
  }
  return std::max(loops, 1.0);
}

double ScanCosts::own_share() {
  if (conditions_ == NIL) return 1;
  if (!own_share_) {
    own_share_ = std::max(estimated_share(candidate_, conditions_, 0),
                          sampled_share(candidate_, conditions_));
  }
  return *own_share_;
}

double ScanCosts::set(Path* path, IndexOptInfo* index, List* index_clauses) {
  PlannerInfo* root = candidate_.root;
  const RelOptInfo* rel = candidate_.rel;
  const bool ordered = path->pathkeys != NIL;
  List* join_conditions = candidate_.narrowing(join_clauses_of(path));

  const double window =
      own_share() * estimated_share(candidate_, join_conditions, static_cast<int>(rel->relid));
  const double indexed = indexed_share(candidate_, index, index_clauses);
  const double share = window * indexed;
  // A window of unknown size is taken to be small, like most. A prepared statement then keeps its
  // generic plan, which is as good as any, and is spared planning that takes as long as the scan.
  const double rows = indexed * std::max(window == kBlindShare ? 0 : window * rel->tuples,
                                         std::min(kLeastRows, rel->tuples));
  // A partial index holds only its own rows.
  const double index_pages = index->pages * (index_clauses == NIL ? window : share);

  double random_cost = 0;
  double sequential_cost = 0;
  get_tablespace_page_costs(rel->reltablespace, &random_cost, &sequential_cost);
  const double loops = loop_count(root, path);
  const double table_pages = std::max<double>(rel->pages, 1);
  const auto pages_for = [&](double fetches) {
    return index_pages_fetched(fetches * loops, rel->pages, index->pages, root) / loops;
  };
  const double pages = pages_for(rows);
  // An unordered scan reads pages in order, which comes close to a sequential scan as they fill.
  const double page_cost = ordered
                               ? random_cost
                               : random_cost - (random_cost - sequential_cost) *
                                                   std::sqrt(std::min(pages / table_pages, 1.0));

  const QualCost all = cost_of_clauses(path, root);
  const double spatial =
      cost_of(conditions_, root).per_tuple + cost_of(join_conditions, root).per_tuple;
  // A sequential scan of a live view has to look up every position, even where we need none.
  const double lookup = lookup_cost(root, rel, conditions_);
  const double decided = spatial * (1 - kUndecidedShare);
  const double row_cost = cpu_index_tuple_cost + cpu_tuple_cost + lookup + all.per_tuple - decided;

  const double processes = processes_with(path->parallel_workers);
  path->rows = clamp_row_est(path->rows / processes);
  path->startup_cost = all.startup + path->pathtarget->cost.startup + decided +
                       pages_for(kLeastPages) * random_cost + kLeastRows * cpu_tuple_cost;
  path->total_cost = path->startup_cost + pages * page_cost +
                     index_pages * sequential_cost / loops + rows * row_cost / processes +
                     path->rows * path->pathtarget->cost.per_tuple;
  return pages;
}

// An arm's own cost includes its visits to the heap. The rows that it finds meet all clauses again.
void cost_or_scan(Path* path, const Candidate& candidate, const List* arms) {
  const QualCost all = cost_of_clauses(path, candidate.root);
  const double row_cost = all.per_tuple + lookup_cost(candidate.root, candidate.rel, NIL);
  path->startup_cost = all.startup + path->pathtarget->cost.startup;
  path->total_cost = path->startup_cost + path->rows * path->pathtarget->cost.per_tuple;
  for (const Path* arm : items<Path>(arms)) {
#if PG_VERSION_NUM >= 180000
    path->disabled_nodes += arm->disabled_nodes;
#endif
    path->startup_cost += arm->startup_cost;
    path->total_cost += arm->total_cost + arm->rows * row_cost;
  }
}

}  // namespace lss

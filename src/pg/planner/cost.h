#pragma once

#include "pg/planner/candidate.h"

namespace lss {

// The costs of a candidate's scans of one index each.
class ScanCosts {
 public:
  explicit ScanCosts(const Candidate& candidate)
      : candidate_(candidate), conditions_(candidate.narrowing(candidate.rel->baserestrictinfo)) {}

  // Whether any of the table's own restrictions narrows the scan.
  bool has_conditions() const { return conditions_ != NIL; }
  // `index_clauses` give the values of the columns before the key. A path with `parallel_workers`
  // gets the rows of one process. Returns the number of the table's pages that the scan reads.
  double set(Path* path, IndexOptInfo* index, List* index_clauses);

 private:
  double own_share();

  Candidate candidate_;
  List* conditions_;
  std::optional<double> own_share_;
};

void cost_or_scan(Path* path, const Candidate& candidate, const List* arms);
// How often a nested loop runs the scan, which tells how much of the table is cached by then.
double loop_count(PlannerInfo* root, const Path* path);

}  // namespace lss

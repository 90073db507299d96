#include "pg/scan/node.h"

#include "pg/postgis/match.h"

extern "C" {
#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#endif
#include "nodes/makefuncs.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
}

namespace lss {

void explain_scan(CustomScanState* node, List* ancestors, ExplainState* explain) {
  auto* custom = castNode(CustomScan, node->ss.ps.plan);
  const ScanPlan plan = ScanPlan::of(custom);
  const Subject subject{static_cast<int>(custom->scan.scanrelid), plan.column};
  List* context = set_deparse_context_plan(explain->deparse_cxt, &custom->scan.plan, ancestors);
  const auto show = [&](const char* label, List* clauses) {
    if (clauses == NIL) return;
    auto* expression = reinterpret_cast<Node*>(make_ands_explicit(clauses));
    ExplainPropertyText(label, deparse_expression(expression, context, explain->verbose, false),
                        explain);
  };

  List* conditions = NIL;
  List* others = NIL;
  const bool reads_index = OidIsValid(plan.index);
  for (int at = 0; at < list_length(plan.clauses); ++at) {
    auto* clause = static_cast<Expr*>(list_nth(plan.clauses, at));
    const bool leads = std::ranges::count(plan.leading, at, &LeadingValue::clause) > 0;
    List*& kind = leads || (reads_index && narrows_scan(clause, subject)) ? conditions : others;
    kind = lappend(kind, clause);
  }
  if (reads_index) ExplainPropertyText("Index Name", get_rel_name(plan.index), explain);
  show("Index Cond", conditions);
  show("Order By", plan.distance == nullptr ? NIL : list_make1(plan.distance));
  show("Filter", others);

  const Instrumentation* counts = node->ss.ps.instrument;
  // The counts would tell how many hidden rows lie in a window.
  if (!explain->analyze || counts == nullptr || plan.secured) return;
  const double loops = std::max(counts->nloops, 1.0);
  if (reads_index) ExplainPropertyFloat("Ranges", nullptr, counts->nfiltered2 / loops, 0, explain);
  if (plan.is_arm) return;
  ExplainPropertyFloat("Rows Read", nullptr, counts->ntuples2 / loops, 0, explain);
  ExplainPropertyFloat("Rows Rejected", nullptr, counts->nfiltered1 / loops, 0, explain);
}

}  // namespace lss

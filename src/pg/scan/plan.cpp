// From a path to a plan.
#include "pg/scan/node.h"

#include "pg/base/boundary.h"
#include "pg/postgis/geometry.h"
#include "pg/postgis/grid_type.h"

extern "C" {
#include "nodes/value.h"
#include "optimizer/restrictinfo.h"
}

namespace lss {
namespace {

enum Field { kIndex, kColumn, kSrid, kGrid, kOrdered, kSecured };

const CustomScanMethods kScanMethods = {"LSS", create_scan_state};

// All clauses go where the executor does not compile them by itself: the node runs them.
Plan* create_plan(PlannerInfo* root, RelOptInfo* rel, CustomPath* path, List* targets,
                  List* clauses, List* /*children*/) {
  auto* distance = static_cast<Expr*>(lsecond(path->custom_private));
  auto* plan = makeNode(CustomScan);
  plan->scan.plan.targetlist = targets;
  plan->scan.scanrelid = rel->relid;
  plan->flags = path->flags;
  plan->methods = &kScanMethods;
  plan->custom_private = lappend(list_copy(static_cast<List*>(linitial(path->custom_private))),
                                 makeInteger(root->qual_security_level > 0 ? 1 : 0));
  plan->custom_exprs = extract_actual_clauses(clauses, false);
  if (distance != nullptr) plan->custom_exprs = lcons(distance, plan->custom_exprs);
  return &plan->scan.plan;
}

const CustomPathMethods kPathMethods = {"LSS", create_plan, nullptr};

}  // namespace

void register_scan() { RegisterCustomScanMethods(&kScanMethods); }

void describe_scan(CustomPath* path, const Attachment& attachment, Expr* distance) {
  List* fields =
      list_make5(makeInteger(static_cast<int>(attachment.index)), makeInteger(attachment.geom),
                 makeInteger(typmod_srid(attachment.typmod)),
                 makeString(grid_text(attachment.grid)), makeInteger(distance != nullptr ? 1 : 0));
  path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
  path->methods = &kPathMethods;
  path->custom_private = list_make2(fields, distance);
}

ScanPlan ScanPlan::of(const CustomScan* plan) {
  const std::span<Node*> fields = items<Node>(plan->custom_private);
  const bool ordered = intVal(fields[kOrdered]) != 0;
  return {.index = static_cast<Oid>(intVal(fields[kIndex])),
          .column = static_cast<AttrNumber>(intVal(fields[kColumn])),
          .srid = intVal(fields[kSrid]),
          .grid = strVal(fields[kGrid]),
          .distance = ordered ? static_cast<Expr*>(linitial(plan->custom_exprs)) : nullptr,
          .clauses = ordered ? list_copy_tail(plan->custom_exprs, 1) : plan->custom_exprs,
          .secured = intVal(fields[kSecured]) != 0};
}

}  // namespace lss

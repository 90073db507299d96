// What the scan's plan holds, as nodes that PostgreSQL can copy and send to parallel workers.
#include "pg/scan/node.h"

#include "core/host.h"

extern "C" {
#include "nodes/value.h"
}

namespace lss {
namespace {

// Two more follow for each leading column.
enum Field { kIndex, kColumn, kSrid, kOrdered, kSecured, kIsArm, kGrid, kFieldCount };

const CustomScanMethods kScanMethods = {"LSS", create_scan_state};

}  // namespace

void register_scan() { RegisterCustomScanMethods(&kScanMethods); }

// All expressions go where the executor does not compile them by itself: the node runs them. They
// are the distance, the values of the leading columns, and the clauses.
CustomScan* ScanPlan::to_node() const {
  auto* node = makeNode(CustomScan);
  node->methods = &kScanMethods;
  List*& fields = node->custom_private;
  const auto add = [&](auto number) {
    fields = lappend(fields, makeInteger(static_cast<int>(number)));
  };
  add(index);
  add(column);
  add(srid);
  add(distance != nullptr);
  add(secured);
  add(is_arm);
  fields = lappend(fields, makeString(pstrdup(grid)));
  if (distance != nullptr) node->custom_exprs = list_make1(distance);
  for (const LeadingValue& it : leading) {
    add(it.compare);
    add(it.clause);
    node->custom_exprs = lappend(node->custom_exprs, it.value);
  }
  node->custom_exprs = list_concat(node->custom_exprs, clauses);
  return node;
}

ScanPlan ScanPlan::of(const CustomScan* plan) {
  const std::span<Node*> fields = items<Node>(plan->custom_private);
  const std::span<Expr*> expressions = items<Expr>(plan->custom_exprs);
  int taken = 0;
  Expr* distance = intVal(fields[kOrdered]) != 0 ? expressions[taken++] : nullptr;
  auto& leading = *make<Vector<LeadingValue>>();
  for (std::size_t at = kFieldCount; at < fields.size(); at += 2) {
    leading.push_back(
        {expressions[taken++], static_cast<Oid>(intVal(fields[at])), intVal(fields[at + 1])});
  }
  return {.index = static_cast<Oid>(intVal(fields[kIndex])),
          .column = static_cast<AttrNumber>(intVal(fields[kColumn])),
          .srid = intVal(fields[kSrid]),
          .grid = strVal(fields[kGrid]),
          .distance = distance,
          .leading = leading,
          .clauses = taken > 0 ? list_copy_tail(plan->custom_exprs, taken) : plan->custom_exprs,
          .secured = intVal(fields[kSecured]) != 0,
          .is_arm = intVal(fields[kIsArm]) != 0};
}

}  // namespace lss

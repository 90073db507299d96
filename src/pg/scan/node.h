// The plan and executor node "Custom Scan (LSS)".
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "nodes/extensible.h"
#include "nodes/tidbitmap.h"
}

namespace lss {

void register_scan();

// A column before the key in the index, with the value that a clause gives it.
struct LeadingValue {
  Expr* value;
  Oid compare;  // the B-tree's function for the two types; invalid for IS NULL
  int clause;   // its place among the clauses
};

// What the plan holds. It is all that the executor needs: the scan reads no catalog of ours.
struct ScanPlan {
  Oid index = InvalidOid;  // invalid if the node's children find the rows, for the arms of an OR
  AttrNumber column = 0;
  std::int32_t srid = 0;  // of every row; 0 if the column leaves it open
  const char* grid = nullptr;
  Expr* distance = nullptr;
  std::span<const LeadingValue> leading{};
  List* clauses = NIL;
  bool secured = false;  // row security or a security barrier hides rows from the user
  bool is_arm = false;   // it is such a child, and reads only the index

  static ScanPlan of(const CustomScan* plan);
  // The caller adds the relation, the targets and the children.
  CustomScan* to_node() const;
};

// Runs a node that is an arm.
void find_entries(PlanState* state, TIDBitmap* bitmap);

Node* create_scan_state(CustomScan* plan);
void explain_scan(CustomScanState* node, List* ancestors, ExplainState* explain);

}  // namespace lss

// The plan and executor node "Custom Scan (LSS)".
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"

extern "C" {
#include "nodes/extensible.h"
}

namespace lss {

void register_scan();

// Makes a path an LSS scan of the attachment, ordered by `distance` if that is not null.
void describe_scan(CustomPath* path, const Attachment& attachment, Expr* distance);

// What the plan holds. It is all that the executor needs: the scan reads no catalog of ours.
struct ScanPlan {
  Oid index;
  AttrNumber column;
  std::int32_t srid;  // of every row; 0 if the column leaves it open
  const char* grid;
  Expr* distance;
  List* clauses;
  bool secured;  // row security or a security barrier hides rows from the user

  static ScanPlan of(const CustomScan* plan);
};

Node* create_scan_state(CustomScan* plan);
void explain_scan(CustomScanState* node, List* ancestors, ExplainState* explain);

}  // namespace lss

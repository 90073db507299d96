#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "pg/scan/node.h"
#include "pg/storage/index_prefix.h"

namespace lss {

// The values of the index's columns before the key, which are evaluated once a scan.
class LeadingValues {
 public:
  LeadingValues(Relation index, std::span<const LeadingValue> planned, PlanState* node);

  // Evaluates them into the current memory context. False if one is to equal NULL, as no row does.
  bool bind(ExprContext* context);
  const IndexPrefix& prefix() const { return prefix_; }

 private:
  struct Value {
    ExprState* state;
    std::int16_t length;
    bool by_value;
  };

  Vector<Value> values_;
  Vector<IndexPrefix::Column> columns_;
  IndexPrefix prefix_;
};

}  // namespace lss

#include "pg/catalog/checks.h"

extern "C" {
#include "rewrite/rewriteHandler.h"
}

namespace lss {

Node* enforced_expression([[maybe_unused]] Relation table, const ConstrCheck& check) {
  auto* expression = static_cast<Node*>(stringToNode(check.ccbin));
#if PG_VERSION_NUM >= 180000
  return check.ccenforced ? expand_generated_columns_in_expr(expression, table, 1) : nullptr;
#else
  return expression;
#endif
}

}  // namespace lss

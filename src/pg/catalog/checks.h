#pragma once

#include "pg/base/server.h"

namespace lss {

// The expression that PostgreSQL evaluates for a CHECK constraint of the table, over its stored
// columns. Null for one that is NOT ENFORCED.
Node* enforced_expression(Relation table, const ConstrCheck& check);

}  // namespace lss

// Following the DDL that Citus passes on to a shard (catalog/citus.h).
#pragma once

#include "pg/base/server.h"

namespace lss {

// Before a statement, and after it.
void refuse_what_shards_break(const Node* statement);
void follow_on_shards(const Node* statement);

}  // namespace lss

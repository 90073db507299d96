// lss.health and lss.maintain for a table that Citus has distributed: they ask its shards.
#pragma once

#include "pg/base/server.h"

#include "pg/base/results.h"
#include "pg/catalog/targets.h"

namespace lss {

// Adds a row of lss.health_of. `problems` are those of the table's definition.
void add_health_of_shards(const Attachment& attachment, Vector<const char*> problems,
                          Results& results);
// Calls `function` on each shard, and adds its rows.
void maintain_shards(const Attachment& attachment, const char* function, Results& results);

}  // namespace lss

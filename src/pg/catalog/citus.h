// Tables of Citus, known by its catalogs and its names: lss neither links nor needs it.
//
// A distributed table stands on every node, and has no rows that count. They are in its shards,
// which are ordinary tables, each with an attachment and layers of its own.
#pragma once

#include "pg/base/server.h"

namespace lss {

bool has_citus();
// Also true of reference tables, and of local tables that Citus manages.
bool is_distributed(Oid relid);
// Citus ends the name of a shard, and those of its constraints and triggers, with the shard's
// number: "_102008". Null without Citus, or for another name. A user's table may have such a name.
const char* shard_suffix(Oid relid);
// Whether Citus lists a shard of that number, as it does once the table has been distributed.
bool is_shard(Oid relid);
// Whether another node has opened this connection, to pass a statement on.
bool serves_another_node();

// Runs DDL on one of our triggers. Citus refuses triggers unless told otherwise, since they run on
// a shard; ours needs nothing but its row.
void run_trigger_sql(Oid relid, const char* sql);

// SQL for the rows (failure text, answer jsonb): an answer for each row that `query` gives, on its
// node, for each copy of each shard, and a failure for each node that gave an error. The query sees
// `shard`, a regclass, and `shard_name`. It runs outside the caller's transaction.
const char* ask_shards_sql(Oid relid, const char* query);

}  // namespace lss

// The user's DDL on watched tables. Renames need nothing, and what changes rows unseen is found by
// the watcher (`Fingerprint`). What would break a watch is refused here, or removes the watch if it
// says CASCADE.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "nodes/nodes.h"
}

namespace lss {

void refuse_what_breaks_watches(const Node* statement);
// When a command has ended.
void follow_on_watched_tables(const Node* statement);
// Within an sql_drop trigger.
void drop_rest_of_watches();

}  // namespace lss

// Following the user's DDL on tracked tables.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "nodes/nodes.h"
}

namespace lss {

// A statement on the inbox or the view locks it before the table, and would deadlock with any other
// order. So whoever is going to change them locks them first. Both do nothing unless the current
// user owns the table.
void lock_companions(Oid relid);
void lock_companions_for(const Node* statement);

// When a command has ended.
void follow_on_tracked_tables(const Node* statement);

}  // namespace lss

// What logical replication does with a table.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"

namespace lss {

// What PostgreSQL checks before an UPDATE. A change that subscribers cannot apply would stop them.
bool may_publish_updates(Relation table);

struct Subscribed {
  Oid subscription;
  Oid relid;
};
// The tables of all subscriptions in this database, enabled or not.
Vector<Subscribed> subscribed_tables();
// Itself, or through a partitioned table above it.
bool is_subscribed(Oid relid);

}  // namespace lss

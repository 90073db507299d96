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
// Without a key, a subscriber looks for a row that is equal in every column, and skips the change
// if it finds none.
bool is_matched_by_all_columns(Oid relid);

// The names of those that have the table, and no column list for it.
Vector<const char*> publications_of_all_columns(Oid relid);
// The logical slots of this database whose plugin sends every table, whatever is published.
Vector<const char*> slots_without_publications();

}  // namespace lss

// Creating and naming the trigger. Triggers fire in the order of their names, and ours must see
// the final geometry, so its name sorts after those of the user's BEFORE triggers.
#pragma once

#include "pg/base/server.h"

namespace lss {

// Copies, so that the table can be closed before it is altered.
std::span<const Trigger> triggers_of(Oid relid);

// `settings` are further arguments, as SQL: "" or ", 'auto=off'".
void create_trigger(Oid relid, const char* constraint, const char* settings);
// Creates or replaces the trigger of this name.
void define_trigger(Oid relid, const char* name, const char* constraint, const char* settings);
// In the form that `create_trigger` takes; empty for a null trigger.
const char* settings_of(const Trigger* trigger);
// Our trigger that serves the constraint of this name; or null.
const Trigger* trigger_for(Oid relid, std::string_view constraint);
// Also for logical replication, and for loads under session_replication_role = replica.
void fire_always(Oid relid, const char* trigger);

// The rest need no rights: they follow DDL that others than the table's owner may run.

// Renames our triggers if one of the user's has come to fire after them.
void keep_triggers_last(Oid relid);
// Does nothing for a null trigger, or for a partition's copy of its parent's.
void drop_trigger(const Trigger* trigger);
// Drops our triggers whose constraint is gone; false if there were none.
bool drop_orphan_triggers(Oid relid);

}  // namespace lss

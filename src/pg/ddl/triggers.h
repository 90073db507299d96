// Creating and naming the trigger. Triggers fire in the order of their names, and ours must see
// the final geometry, so its name sorts after those of the user's BEFORE triggers.
#pragma once

#include "pg/server.h"

namespace lss {

// `settings` are further arguments, as SQL: "" or ", 'auto=off'".
void create_trigger(Oid relid, const char* constraint, const char* settings);
// Renames our triggers if one of the user's has come to fire after them.
void keep_triggers_last(Oid relid);
// Drops our triggers whose constraint is gone.
void drop_orphan_triggers(Oid relid);

}  // namespace lss

// A watch's triggers (live/store/taps.h). Whoever may create a trigger on a table may watch it, so
// they are made, enabled and dropped without the SQL that only the table's owner could run.
#pragma once

#include "pg/base/server.h"

#include "pg/watch/run/definition.h"

namespace lss {

void create_watch_triggers(const Definition& definition);
void drop_watch_triggers(Oid watch);
// The tables that have them.
Vector<Oid> tables_with_triggers_of(Oid watch);

}  // namespace lss

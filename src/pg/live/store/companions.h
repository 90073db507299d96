// The relations that lss.track puts beside a table: its live view and its inbox. Both are known by
// their form and not by their name, so that they can be renamed or moved.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "pg/live/store/tracking.h"

namespace lss {

// Both are invalid if there is none. They see what has been committed by now.
Oid find_live_view(Oid relid);
Oid find_inbox(Oid relid);

// An inbox has the constraint CHECK (lss.inbox_of('table')), which follows renames and keeps its
// meaning in a dump. Invalid if it has none.
Oid table_of_inbox(Relation inbox);

// What is amiss with a tracked table that still absorbs reports, as sentences for its users. Those
// that tell of rows are left out unless the current user may read all.
Vector<const char*> problems_of(const Tracking& tracking);

}  // namespace lss

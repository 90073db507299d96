// The two triggers that make a table tracked, and hold its settings.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/track_settings.h"

namespace lss {

// Replacing a trigger keeps its OID, and so the counters and the times of the last reports. The
// table must be locked, and not open.
void define_tracking_triggers(Oid relid, const TrackSettings& settings);
void drop_tracking_triggers(Oid relid);

}  // namespace lss

// An UPDATE that sets some fields of a group ends the group's pending values as a whole (see
// live/store/fields.h). So that the others are not lost, it stores them.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

extern "C" {
#include "commands/trigger.h"
}

namespace lss {

// For a BEFORE UPDATE trigger, whose row is locked. Returns the new row, or a copy of it with those
// values.
HeapTuple take_along(const Tracking& tracking, const TriggerData& event);

}  // namespace lss

// One examination of an attached column: it may change the layout, takes layers through their
// phases, and says which rows should be moved.
#pragma once

#include "pg/base/server.h"

#include "core/layout.h"
#include "pg/maintenance/history.h"
#include "pg/maintenance/sweep.h"

namespace lss {

// The layout for a table that is being attached, from a sample of its rows. They will be
// `sorted` by key, or keep their order.
Layout first_layout(Relation table, AttrNumber geom, AttrNumber iv, int dims, bool sorted);

enum class Pace {
  kPatient,  // writers get the time to take rows along, which costs next to nothing
  kAtOnce,
};

struct Examination {
  Vector<Event> events;  // already logged
  Sweep sweep;
  const char* sweep_reason = nullptr;
  // When to look again even if nobody writes; nothing once all is settled.
  std::optional<TimestampTz> again;

  // For the log, once the sweep has moved rows.
  Event sweep_event() const;
};

// The caller holds `lock_history`, and has an active snapshot.
Examination examine(Relation table, const Attachment& attachment, Pace pace);

}  // namespace lss

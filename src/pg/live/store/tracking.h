// What a tracked table says about itself.
//
// A table is tracked if it has the row trigger lss.note_write, whose arguments are its settings.
// The trigger travels with the table in a dump, and its OID names the table's entries in shared
// memory, so that those of an earlier tracking are never taken for this one's.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"
#include "pg/live/store/registry.h"
#include "pg/live/store/taps.h"
#include "pg/live/store/tracked_columns.h"

extern "C" {
#include "executor/spi.h"
}

namespace lss {

// A statement of flush/statements.h, prepared for one set of fields.
struct KeptPlan {
  int statement;
  FieldSet fields;
  SPIPlanPtr plan;
  KeptPlan* next;
};

struct Tracking : TrackedColumns {
  Oid relid = InvalidOid;
  Oid trigger = InvalidOid;
  const char* guard = nullptr;  // the constraint's name; null if it is no longer attached
  TrackSettings settings;
  bool sees_writes = false;  // if not, no position in memory can be trusted
  // To set its fields, an UPDATE would only check constraints and keep indexes (direct.h).
  bool updates_are_plain = false;
  bool has_foreign_keys = false;
  std::span<const Tap> taps;
  std::uint64_t version = 0;  // differs for each object of this process

  mutable KeptPlan* plans = nullptr;
  MemoryContext memory = CurrentMemoryContext;

  bool is_watched() const { return !taps.empty(); }
  bool is_usable() const { return id != 0 && geom != 0; }
  // Null if there has been no report.
  Positions* positions() const { return find_positions(relid, trigger); }

  // The latest time that a report may have now, in the type of the time column if there is one.
  TimestampTz latest_time() const;
  // For a value of the time column; nothing if there is no such column. A stored time that is too
  // far ahead counts as none, or it would make every report late.
  std::optional<StoredTime> stored_time(NullableDatum value) const;
  std::optional<StoredTime> stored_time(TupleTableSlot* row) const;
  // For the newest version of a row, which has `key`. The caller fills in who made it.
  RowVersion version_of(TupleTableSlot* row, Key key) const;
};

// Null if the table, which must be locked, is not tracked. Cached; the result stays valid until the
// transaction ends.
const Tracking* tracking_of(Oid relid);
// Null unless this is the tracked column, and the table can still take reports.
const Tracking* tracking_of_column(const Attachment& attachment);
bool is_tracked(const Attachment& attachment);
// Raises if the table is not tracked.
const Tracking& require_tracking(Relation table);
// Also if it has lost its primary key, or its geometry is no longer attached.
const Tracking& require_usable_tracking(Relation table);
void install_tracking_cache();

// A transaction that has dropped a constraint of a tracked table absorbs no further report of it: a
// rollback would bring the constraint back, and leave the report.
void note_dropped_constraint(Oid relid);
bool has_dropped_constraint(Oid relid);

bool is_tracking_trigger(const Trigger& trigger);

}  // namespace lss

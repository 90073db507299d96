// What a tracked table says about itself.
//
// A table is tracked if it has the row trigger lss.note_write(constraint, max_lag in microseconds,
// search_path). The trigger travels with the table in a dump, and its OID names the table's entries
// in shared memory, so that those of an earlier tracking are never taken for this one's.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"
#include "pg/live/store/registry.h"

extern "C" {
#include "executor/spi.h"
}

namespace lss {

constexpr std::int64_t kMaxLag = 366 * USECS_PER_DAY;

// The columns of a table that could be tracked.
struct TrackedColumns {
  AttrNumber id = 0;  // 0 if there is no usable primary key
  Oid id_type = InvalidOid;
  Oid id_index = InvalidOid;
  AttrNumber geom = 0;  // 0 if it is no longer attached
  AttrNumber iv = 0;
  Grid grid;
  List* checks = NIL;  // the constraints on the geometry alone

  // Why reports must not be absorbed, and what to do about it; or null.
  const char* obstacle = nullptr;
  const char* remedy = nullptr;
};
TrackedColumns examine_columns(Relation table, const Attachment& attachment);

struct Tracking : TrackedColumns {
  Oid relid = InvalidOid;
  Oid trigger = InvalidOid;
  const char* guard = nullptr;  // the constraint's name; null if it is no longer attached
  std::int64_t max_lag = 0;
  const char* search_path = nullptr;  // for the user's triggers in a background flush
  bool sees_writes = false;           // if not, no position in memory can be trusted
  // To set the geometry, an UPDATE would only check constraints and keep indexes (direct.h).
  bool updates_are_plain = false;
  bool has_foreign_keys = false;
  std::uint64_t version = 0;  // differs for each object of this process

  mutable std::array<SPIPlanPtr, 4> plans{};  // see statements.cpp

  bool is_usable() const { return id != 0 && geom != 0; }
  // Null if there has been no report.
  Positions* positions() const { return find_positions(relid, trigger); }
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

bool is_tracking_trigger(const Trigger& trigger);

}  // namespace lss

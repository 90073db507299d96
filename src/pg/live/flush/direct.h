// Reports and flushes reach the table without SQL where nothing but lss would take part in the
// UPDATE. That spares a statement's set-up, and all but one search for each row.
#pragma once

#include "pg/base/server.h"

#include "pg/live/flush/flush.h"
#include "pg/live/store/row_finder.h"
#include "pg/storage/updater.h"
#include "pg/write/placement.h"
#include "pg/write/running_writes.h"

namespace lss {

// Its updates are one command, like those of a statement. It keeps the entries right as `note_row`
// would.
class DirectWriter {
 public:
  // For reports that set these fields, or some. Nothing if they, the table, the user or the
  // transaction need the statements of statements.h.
  static DirectWriter* begin(Relation table, const Tracking& tracking, Positions& positions,
                             FieldSet fields, IfLocked if_locked);
  DirectWriter(Relation table, const Tracking& tracking, Positions& positions, IfLocked if_locked);

  // Locks the newest version of a row. Nothing if there is none, or it was to be skipped.
  // Lock all rows before writing any: a uniqueness check waits for a writer, but not for a lock.
  std::optional<ItemPointerData> lock(const RowId& id);
  // The time column of the row that was locked last.
  std::optional<StoredTime> stored_time() const {
    return tracking_.stored_time(updater_.old_row());
  }
  // Leaves the entry open on the new cell. False if a constraint's function has replaced `version`.
  bool write(ItemPointerData version, const Report& report);
  // Stores the row's pending position. False if it has none, or if `version` has been replaced.
  bool flush(ItemPointerData version, const RowId& id);

  void end();

 private:
  RowVersion update(const Report& report, Author author);
  RowVersion update_in_steering(const Report& report, Author author);

  Relation table_;
  const Tracking& tracking_;
  Positions& positions_;
  IfLocked if_locked_;
  RowFinder finder_;
  Updater updater_;
  List* targets_;  // the updater's one
  KeyWriter keys_;
  bool has_written_ = false;
};

}  // namespace lss

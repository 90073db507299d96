// Writing pending positions to the table, as the current user and in the current transaction.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

namespace lss {

constexpr std::size_t kRowsPerFlush = 1000;

// The objects that have a pending position, in no order. Reading it frees the entries that no
// snapshot from `horizon` on needs, and tells whether others will be so later.
struct Backlog {
  Vector<RowId> ids;
  bool more_to_free = false;
};
Backlog read_backlog(const Tracking& tracking, Positions& positions, std::uint64_t horizon);

enum class IfLocked {
  kWait,
  kSkip,
  // For a background transaction, which reads nothing afterwards. At any isolation level, it may
  // update a version that is newer than its snapshot.
  kSkipUnseen,
};

// `ids` are sorted. Returns the number of rows written, which is at most `most`. Those that are
// locked, or that this transaction cannot see, are added to `missed`.
std::int64_t flush_rows(Relation table, const Tracking& tracking, Positions& positions,
                        std::span<const RowId> ids, IfLocked if_locked, Vector<RowId>& missed,
                        std::size_t most = SIZE_MAX);

// Flushes what is pending, up to `most` rows. Returns the number of rows written. The caller has
// opened the table once.
std::int64_t flush_table(Relation table, const Tracking& tracking, std::size_t most = SIZE_MAX);
// Whether a statement of this transaction has rows of the table left to change, or triggers left to
// fire. The caller has opened the table once.
bool is_being_written(Relation table);
// For a caller whose lock keeps reports out, and who is about to change the table's definition.
void flush_and_close(const Tracking& tracking);
// The same before ALTER TABLE, which refuses a table that has triggers still to fire.
void flush_for_alter(const Tracking& tracking);
// Within an `OwnerScope`: lets the user's triggers find what they name.
void use_search_path_of(const Tracking& tracking);

}  // namespace lss

#include "pg/live/flush/flush.h"

#include "pg/base/boundary.h"
#include "pg/base/wait_point.h"
#include "pg/jobs/tasks.h"
#include "pg/live/flush/direct.h"
#include "pg/live/flush/flush_order.h"
#include "pg/live/flush/statements.h"
#include "pg/live/store/key_changes.h"
#include "pg/live/store/pending.h"
#include "pg/live/store/rights.h"
#include "pg/watch/feed/capture.h"
#include "pg/write/running_writes.h"

extern "C" {
#include "access/table.h"
#include "commands/trigger.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

constexpr const char* kDeferredHint =
    "Run SET CONSTRAINTS ALL IMMEDIATE first, in the same transaction.";

// PostgreSQL lets no trigger be deferred in an `OwnerScope`.
void explain_flush_as_owner(void* table) {
  errcontext("flushing pending positions as the table's owner");
  const TriggerDesc* all = static_cast<Relation>(table)->trigdesc;
  if (geterrcode() == ERRCODE_INSUFFICIENT_PRIVILEGE && all != nullptr &&
      std::ranges::any_of(std::span(all->triggers, all->numtriggers), &Trigger::tginitdeferred)) {
    errhint("%s", kDeferredHint);
  }
}

std::size_t flush_directly(DirectWriter& writer, std::span<const RowId> ids, Vector<RowId>& missed,
                           std::size_t most) {
  Vector<std::pair<ItemPointerData, const RowId*>> locked;
  locked.reserve(ids.size());
  for (const RowId& id : ids) {
    if (const std::optional<ItemPointerData> version = writer.lock(id)) {
      locked.emplace_back(*version, &id);
    } else {
      missed.push_back(id);
    }
  }
  std::size_t written = 0;
  for (const auto& [version, id] : locked) {
    if (written < most && writer.flush(version, *id)) ++written;
  }
  writer.end();
  return written;
}

// The view is about to go back to the stored values of these.
void capture_skipped(const Tracking& tracking, std::span<const Report> skipped) {
  if (skipped.empty()) return;
  Relation table = table_open(tracking.relid, NoLock);
  RowFinder finder(table, tracking, SnapshotSelf);
  for (const Report& report : skipped) {
    if (TupleTableSlot* row = finder.find(report.id))
      capture_update(tracking, row, row, report.fields(), false);
  }
  finder.close();
  table_close(table, NoLock);
}

std::size_t flush_by_statements(const Tracking& tracking, Positions& positions,
                                std::span<const RowId> ids, IfLocked if_locked,
                                Vector<RowId>& missed, std::size_t most) {
  Vector<Report> reports;
  reports.reserve(ids.size());
  for (const RowId& id : ids) reports.push_back({.id = id});
  const Statement lock =
      if_locked == IfLocked::kWait ? Statement::kLock : Statement::kLockUnlessBusy;
  for (const Report& report : run_statement(lock, tracking, reports)) missed.push_back(report.id);

  // A trigger may store other values than it is given, and watches must hear of those after all
  // earlier reports and before any later one.
  const bool may_surprise = tracking.is_watched() && tracking.has_before_triggers;
  if (may_surprise) bar_loaders(tracking);
  Vector<std::pair<RowId, std::uint32_t>> serials;
  Vector<Report> updates;
  serials.reserve(reports.size());
  updates.reserve(reports.size());
  for (const Report& report : reports) {
    if (updates.size() == most) break;
    if (may_surprise) positions.with_entry(report.id, [](Entry& entry) { entry.close(); });
    if (const std::optional<PendingCopy> pending = copy_pending(tracking, positions, report.id)) {
      updates.push_back(pending->report);
      serials.emplace_back(report.id, pending->serial);
    }
  }
  if (updates.empty()) return 0;
  wait_point("flush-after-copy");
  const Vector<Report> skipped = run_statement(Statement::kFlush, tracking, updates);
  if (may_surprise) capture_skipped(tracking, skipped);

  // A position counts as stored even if a trigger has skipped its row or changed its values. The
  // view then follows the table, and the entry has to read the time from it again.
  const XactStamp by = XactStamp::this_command();
  for (const auto& row : serials) {
    positions.with_entry(row.first, [&](Entry& entry) {
      entry.mark_stored(row.second, by);
      if (tracking.fields.time && tracking.has_before_triggers) entry.close();
    });
  }
  CommandCounterIncrement();
  return updates.size();
}

// As `flush_rows`, for any number of them.
std::size_t flush_in_parts(Relation table, const Tracking& tracking, Positions& positions,
                           std::span<const RowId> ids, IfLocked if_locked, Vector<RowId>& missed,
                           std::size_t most) {
  MemoryContext memory =
      AllocSetContextCreate(CurrentMemoryContext, "lss flush", ALLOCSET_DEFAULT_SIZES);
  MemoryContext caller = MemoryContextSwitchTo(memory);
  std::size_t written = 0;
  while (!ids.empty() && written < most) {
    const std::span<const RowId> part = ids.first(std::min(kRowsPerFlush, ids.size()));
    const std::int64_t rows =
        flush_rows(table, tracking, positions, part, if_locked, missed, most - written);
    positions.flushed += rows;
    written += rows;
    ids = ids.subspan(part.size());
    MemoryContextReset(memory);
  }
  MemoryContextSwitchTo(caller);
  MemoryContextDelete(memory);
  return written;
}

}  // namespace

Backlog read_backlog(const Tracking& tracking, Positions& positions, std::uint64_t horizon) {
  Backlog backlog;
  const Oid id_type = widest_id_type(tracking.id_type);
  positions.keep_if([&](Entry& entry) {
    const bool is_pending = entry.pending() != nullptr;
    if (is_pending) backlog.ids.emplace_back(entry.id(), id_type);
    if (!tracking.fields.time && entry.time() != kNoTime) return true;
    if (!is_pending && !entry.is_claimed() && entry.is_spent(horizon)) return false;
    backlog.more_to_free = true;
    return true;
  });
  return backlog;
}

std::int64_t flush_rows(Relation table, const Tracking& tracking, Positions& positions,
                        std::span<const RowId> ids, IfLocked if_locked, Vector<RowId>& missed,
                        std::size_t most) {
  LSS_ASSERT(std::ranges::is_sorted(ids));
  DirectWriter* writer =
      DirectWriter::begin(table, tracking, positions, tracking.fields.inputs, if_locked);
  const std::size_t written =
      writer != nullptr ? flush_directly(*writer, ids, missed, most)
                        : flush_by_statements(tracking, positions, ids, if_locked, missed, most);
  return static_cast<std::int64_t>(written);
}

bool is_being_written(Relation table) {
  return table->rd_refcnt > 1 && (has_rows_left_to_change(RelationGetRelid(table)) ||
                                  AfterTriggerPendingOnRel(RelationGetRelid(table)));
}

std::int64_t flush_table(Relation table, const Tracking& tracking, std::size_t most) {
  if (is_being_written(table)) {
    ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
            errmsg("cannot flush \"%s\" while a statement is writing it",
                   RelationGetRelationName(table)),
            errhint("Flush in a statement of its own."));
  }
  Positions* positions = tracking.sees_writes ? tracking.positions() : nullptr;
  if (positions == nullptr) return 0;
  Vector<RowId> missed;
  std::size_t written = 0;
  // A caller stops when it gets fewer rows than it asked for. So if some rows are out of reach or
  // no longer pending, further ones are taken in their place. These are not in the order of the ids
  // that are locked already, so waiting for them could deadlock, and locked ones are skipped.
  IfLocked if_locked = IfLocked::kWait;
  for (bool more = true; more && written < most; if_locked = IfLocked::kSkip) {
    const std::size_t wanted = most - written + missed.size();
    Vector<RowId> ids;
    if (most != SIZE_MAX && if_locked == IfLocked::kWait) {
      ids = pending_page_mates(table, tracking, *positions, most);
    }
    if (ids.empty()) ids = scattered_pending(tracking, *positions, wanted);
    more = ids.size() == wanted;
    std::sort(missed.begin(), missed.end());
    std::erase_if(
        ids, [&](const RowId& id) { return std::binary_search(missed.begin(), missed.end(), id); });
    std::sort(ids.begin(), ids.end());
    written += flush_in_parts(table, tracking, *positions, ids, if_locked, missed, most - written);
  }
  // A new snapshot would see the missed rows, so the caller is told to retry. Not under row
  // security, where they may be hidden for good.
  if (!missed.empty() && IsolationUsesXactSnapshot() &&
      check_enable_rls(tracking.relid, InvalidOid, true) != RLS_ENABLED) {
    ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
            errmsg("could not flush positions of rows that this transaction cannot see"),
            errhint("Try again, best in a READ COMMITTED transaction."));
  }
  return static_cast<std::int64_t>(written);
}

void use_search_path_of(const Tracking& tracking) {
  use_stored_search_path(tracking.settings.search_path);
}

// Somebody else than the owner, such as a superuser, may alter the table. The owner's triggers must
// not run with that user's rights, so the flush is done as the owner.
void flush_and_close(const Tracking& tracking) {
  Relation table = table_open(tracking.relid, NoLock);
  if (table->rd_rel->relowner == GetUserId()) {
    flush_table(table, tracking);
  } else {
    const OwnerScope owner(table);
    use_search_path_of(tracking);
    ErrorContextCallback context{error_context_stack, explain_flush_as_owner, table};
    error_context_stack = &context;
    flush_table(table, tracking);
    error_context_stack = context.previous;
    owner.leave();
  }
  table_close(table, NoLock);
  if (Positions* positions = tracking.positions()) {
    positions->for_each([](Entry& entry) { entry.close(); });
  }
}

void flush_for_alter(const Tracking& tracking) {
  const bool refused_anyway = AfterTriggerPendingOnRel(tracking.relid);
  flush_and_close(tracking);
  if (!refused_anyway && AfterTriggerPendingOnRel(tracking.relid)) {
    ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
            errmsg("cannot alter \"%s\": flushing its pending positions has deferred a trigger",
                   get_rel_name(tracking.relid)),
            errhint("%s", kDeferredHint));
  }
}

LSS_FUNCTION(lss_flush) {
  if (!PG_ARGISNULL(1) && PG_GETARG_INT32(1) < 1) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("max_rows must be positive"),
            errhint("Leave it out to flush all pending positions."));
  }
  Relation table = open_for_reports(fcinfo, "lss.flush()");
  const std::size_t most = PG_ARGISNULL(1) ? SIZE_MAX : PG_GETARG_INT32(1);
  const std::int64_t written = flush_table(table, require_tracking(table), most);
  table_close(table, NoLock);
  PG_RETURN_INT64(written);
}

}  // namespace lss

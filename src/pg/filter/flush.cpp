#include "pg/filter/flush.h"

#include "pg/boundary.h"
#include "pg/filter/overlay.h"
#include "pg/filter/rights.h"
#include "pg/filter/statements.h"
#include "pg/filter/writes.h"

extern "C" {
#include "access/table.h"
}

namespace lss {

Backlog read_backlog(const Tracking& tracking, Positions& positions, std::uint64_t horizon) {
  Backlog backlog;
  const Oid id_type = widest_id_type(tracking.id_type);
  positions.keep_if([&](Entry& entry) {
    if (entry.pending() != nullptr) {
      backlog.ids.emplace_back(entry.id(), id_type);
    } else if (entry.is_spent(horizon) && horizon != 0) {
      return false;
    }
    backlog.more_to_free |= !entry.keeps_time();
    return true;
  });
  return backlog;
}

std::int64_t flush_rows(const Tracking& tracking, Positions& positions, std::span<const RowId> ids,
                        IfLocked if_locked, Vector<RowId>& missed) {
  Vector<Report> reports;
  reports.reserve(ids.size());
  for (const RowId& id : ids) reports.push_back({.id = id});
  const Statement lock =
      if_locked == IfLocked::kWait ? Statement::kLock : Statement::kLockUnlessBusy;
  for (const Report& report : run_statement(lock, tracking, reports)) missed.push_back(report.id);

  // Nobody can end these positions now, but reports go on replacing them.
  Vector<std::pair<RowId, std::uint32_t>> serials;
  Vector<Report> updates;
  serials.reserve(reports.size());
  updates.reserve(reports.size());
  for (const Report& report : reports) {
    positions.with_entry(report.id, [&](Entry& entry) {
      const Position* position = entry.pending();
      if (position == nullptr) return;
      const Datum geometry = geometry_of(position->geometry.get());
      updates.push_back({.id = report.id, .geometry = {geometry, false}});
      serials.emplace_back(report.id, position->serial);
    });
  }
  if (updates.empty()) return 0;
  auto update = [&] { run_statement(Statement::kUpdate, tracking, updates); };
  write_as_flush(
      tracking.relid, [](void* body) { (*static_cast<decltype(update)*>(body))(); }, &update);

  // Also where a trigger has skipped the row or changed the geometry: the table has had its say.
  const Stamp by = Stamp::this_command();
  for (const auto& row : serials) {
    positions.with_entry(row.first, [&](Entry& entry) { entry.mark_stored(row.second, by); });
  }
  CommandCounterIncrement();
  positions.flushed += std::ssize(updates);
  return std::ssize(updates);
}

std::int64_t flush_table(const Tracking& tracking) {
  Positions* positions = tracking.sees_writes ? tracking.positions() : nullptr;
  if (positions == nullptr) return 0;
  Backlog backlog = read_backlog(tracking, *positions);
  std::sort(backlog.ids.begin(), backlog.ids.end());
  Vector<RowId> missed;
  MemoryContext memory =
      AllocSetContextCreate(CurrentMemoryContext, "lss flush", ALLOCSET_DEFAULT_SIZES);
  MemoryContext caller = MemoryContextSwitchTo(memory);
  std::int64_t written = 0;
  for (std::span<const RowId> rest = backlog.ids; !rest.empty();) {
    const std::size_t count = std::min(kRowsPerFlush, rest.size());
    written += flush_rows(tracking, *positions, rest.first(count), IfLocked::kWait, missed);
    rest = rest.subspan(count);
    MemoryContextReset(memory);
  }
  MemoryContextSwitchTo(caller);
  MemoryContextDelete(memory);
  if (!missed.empty() && IsolationUsesXactSnapshot()) {
    ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
            errmsg("could not flush positions of rows that this transaction cannot see"),
            errhint("Try again, best in a READ COMMITTED transaction."));
  }
  return written;
}

void flush_and_close(const Tracking& tracking) {
  flush_table(tracking);
  if (Positions* positions = tracking.positions()) {
    positions->for_each([](Entry& entry) { entry.close(); });
  }
}

LSS_FUNCTION(lss_flush) {
  Relation table = open_for_reports(fcinfo, "lss.flush()");
  const std::int64_t written = flush_table(require_tracking(table));
  table_close(table, NoLock);
  PG_RETURN_INT64(written);
}

}  // namespace lss

#include "pg/live/report/loader.h"

#include "pg/base/wait_point.h"
#include "pg/live/report/completion.h"
#include "pg/live/store/key_changes.h"
#include "pg/live/store/position_values.h"
#include "pg/live/store/provision.h"
#include "pg/live/store/row_finder.h"
#include "pg/postgis/geometry.h"
#include "pg/write/moves.h"
#include "pg/write/placement.h"

extern "C" {
#include "access/heapam.h"
#include "access/htup_details.h"
#include "access/tableam.h"
#include "executor/tuptable.h"
#include "storage/bufmgr.h"
#include "storage/lock.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

using Verdict = Report::Verdict;

SnapshotData dirty_snapshot() {
  SnapshotData snapshot{};
  InitDirtySnapshot(snapshot);
  return snapshot;
}

class Loader {
 public:
  Loader(Relation table, const Tracking& tracking, Positions& positions)
      : tracking_(tracking),
        positions_(positions),
        attachment_(find_attachment(table, get_attname(tracking.relid, tracking.geom, false))),
        finder_(table, tracking, &newest_) {
    attachment_.layout();  // reads a catalog, which must not happen under a page lock
    allowed_ = LockAcquire(&lock_, ShareLock, false, true) != LOCKACQUIRE_NOT_AVAIL;
  }

  // The newest version of a row. Null if there is none, or no entry may be opened now.
  TupleTableSlot* find(const RowId& id) {
    CHECK_FOR_INTERRUPTS();
    return allowed_ ? finder_.find(id) : nullptr;
  }

  // The result lasts until the next call.
  std::optional<Completion> complete(const Report& part, TupleTableSlot* row,
                                     const Intake& intake) {
    // A version that is not committed may never be, and its values must not raise an error here.
    if (TransactionIdIsValid(newest_.xmin) || TransactionIdIsValid(newest_.xmax))
      return std::nullopt;
    if (scratch_ == nullptr) {
      scratch_ =
          AllocSetContextCreate(CurrentMemoryContext, "lss completion", ALLOCSET_DEFAULT_SIZES);
    }
    MemoryContextReset(scratch_);
    MemoryContext caller = MemoryContextSwitchTo(scratch_);
    std::optional<Completion> completion = Completion::of(part, row, intake, tracking_, positions_);
    // Only now is it known where a generated geometry goes.
    if (completion && part.geometry.isnull) {
      Moves(attachment_, WritePath::kBelowExecutor).announce(std::span(&completion->report(), 1));
    }
    MemoryContextSwitchTo(caller);
    return completion;
  }

  // Calls `act(version)`, with the page locked, if the report fits the version that `find` has
  // just given, and nobody else is writing that.
  template <class Act>
  void with_row(TupleTableSlot* row, const Report& report, Act act) {
    std::optional<RowVersion> version = version_that_holds(row, report);
    if (!version) return;
    LSS_ASSERT(report.geometry.isnull ||
               cell_holds(attachment_.grid, version->key, report.geometry.value));
    wait_point("loader-before-open");

    // While the page is locked nobody can begin to replace the version. Whoever does so afterwards
    // finds the entry.
    const auto& held = *reinterpret_cast<BufferHeapTupleTableSlot*>(row);
    LockBuffer(held.buffer, BUFFER_LOCK_SHARE);
    if (HeapTupleSatisfiesVisibility(held.base.tuple, &newest_, held.buffer) &&
        !TransactionIdIsValid(newest_.xmin) && !TransactionIdIsValid(newest_.xmax)) {
      HeapTupleHeader header = held.base.tuple->t_data;
      const TransactionId xmin = HeapTupleHeaderGetXmin(header);
      version->own = TransactionIdIsCurrentTransactionId(xmin);
      version->made = XactStamp(xmin, version->own ? HeapTupleHeaderGetCmin(header) : 0);
      version->made.settle();
      // A report on such a version goes with a rollback, and a watch could not take it back.
      if (!version->own || !tracking_.is_watched()) act(*version);
    }
    LockBuffer(held.buffer, BUFFER_LOCK_UNLOCK);
  }

  void close() {
    if (allowed_) LockRelease(&lock_, ShareLock, false);
    finder_.close();
    if (scratch_ != nullptr) MemoryContextDelete(scratch_);
  }

 private:
  // Nothing if an UPDATE would give the row another key. A report without a geometry needs a row
  // that has one: the key of any other stands for no cell that later reports could be held to.
  std::optional<RowVersion> version_that_holds(TupleTableSlot* row, const Report& report) const {
    NullableDatum stored{};
    stored.value = slot_getattr(row, tracking_.geom, &stored.isnull);
    const NullableDatum wanted = report.geometry.isnull ? stored : report.geometry;
    if (report.geometry.isnull && !peek_geometry(stored).header.boxed()) return std::nullopt;
    bool no_key = false;
    const Key key = DatumGetInt64(slot_getattr(row, tracking_.iv, &no_key));
    if (no_key || next_key(attachment_, wanted, stored, key) != key) return std::nullopt;
    return tracking_.version_of(row, key);
  }

  const Tracking& tracking_;
  Positions& positions_;
  const Attachment& attachment_;
  SnapshotData newest_ = dirty_snapshot();
  RowFinder finder_;
  LOCKTAG lock_ = loading_lock(tracking_);
  bool allowed_ = false;
  MemoryContext scratch_ = nullptr;
};

}  // namespace

void load_and_offer(Relation table, const Tracking& tracking, Positions& positions,
                    const Gate& gate, Announcer& announcer, const Intake* intake,
                    std::span<Report> reports) {
  const auto open = [](const Report& report) { return report.verdict == Verdict::kUnknown; };
  if (std::none_of(reports.begin(), reports.end(), open)) return;
  const auto offer = [&](Report& report, const RowVersion& row, const Completion* completion) {
    announcer.around(std::array{&report}, [&] {
      Shard& shard = positions.shard_of(report.id);
      shard.lock(LW_EXCLUSIVE);
      Entry* entry = gate.is_open() ? shard.find_or_add(report.id) : nullptr;
      if (entry != nullptr && (completion == nullptr || completion->is_current(*entry)))
        report.verdict = entry->offer(report, shard.admit(report), row);
      shard.unlock();
    });
  };
  Loader loader(table, tracking, positions);
  for (Report& report : reports) {
    if (!open(report)) continue;
    report.verdict = Verdict::kWrite;
    TupleTableSlot* row = loader.find(report.id);
    if (row == nullptr) continue;
    if (report.fitness != Report::Fitness::kPartial) {
      loader.with_row(row, report, [&](const RowVersion& it) { offer(report, it, nullptr); });
    } else if (std::optional<Completion> completion = loader.complete(report, row, *intake)) {
      Report& whole = completion->report();
      whole.verdict = Verdict::kWrite;
      loader.with_row(row, whole, [&](const RowVersion& it) {
        // The report could outlast a rollback, and with it values that this transaction has stored.
        if (!it.own) offer(whole, it, &*completion);
      });
      report.verdict = whole.verdict;
    }
    if (report.verdict == Verdict::kAbsorbed) schedule_flush(tracking, positions);
  }
  loader.close();
}

void reopen(Relation table, const Tracking& tracking, Positions& positions,
            std::span<const Report> written) {
  std::optional<Loader> loader;
  for (const Report& report : written) {
    if (report.box.is_nothing()) continue;
    bool has_entry = false;
    positions.with_entry(report.id, [&](Entry& /*entry*/) { has_entry = true; });
    if (!has_entry) continue;
    if (!loader) loader.emplace(table, tracking, positions);
    TupleTableSlot* newest = loader->find(report.id);
    if (newest == nullptr) continue;
    loader->with_row(newest, report, [&](const RowVersion& row) {
      if (row.own) positions.with_entry(report.id, [&](Entry& entry) { entry.open(row); });
    });
  }
  if (loader) loader->close();
}

}  // namespace lss

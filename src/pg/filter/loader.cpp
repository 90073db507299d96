#include "pg/filter/loader.h"

#include "pg/filter/background.h"
#include "pg/write/placement.h"

extern "C" {
#include "access/genam.h"
#include "access/heapam.h"
#include "access/htup_details.h"
#include "access/tableam.h"
#include "catalog/pg_trigger_d.h"
#include "executor/tuptable.h"
#include "storage/bufmgr.h"
#include "storage/lock.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

using Verdict = Report::Verdict;

// Loaders share it, and so do transactions that change keys, but not with each other.
LOCKTAG loading_lock(const Tracking& tracking) {
  LOCKTAG tag;
  SET_LOCKTAG_OBJECT(tag, MyDatabaseId, TriggerRelationId, tracking.trigger, 1);
  return tag;
}

class Loader {
 public:
  Loader(Relation table, const Tracking& tracking, Positions& positions)
      : tracking_(tracking),
        positions_(positions),
        attachment_(find_attachment(table, get_attname(tracking.relid, tracking.geom, false))),
        index_(index_open(tracking.id_index, AccessShareLock)),
        row_(table_slot_create(table, nullptr)),
        id_type_(widest_id_type(tracking.id_type)) {
    attachment_.layout();  // may wait for a lock, which we must not do later
    InitDirtySnapshot(newest_);
    scan_ = index_beginscan(table, index_, &newest_, 1, 0);
    const Oid equals = get_opfamily_member(index_->rd_opfamily[0], index_->rd_opcintype[0],
                                           id_type_, BTEqualStrategyNumber);
    ScanKeyEntryInitialize(&key_, 0, 1, BTEqualStrategyNumber, id_type_, index_->rd_indcollation[0],
                           get_opcode(equals), 0);
    allowed_ = LockAcquire(&lock_, ShareLock, false, true) != LOCKACQUIRE_NOT_AVAIL;
  }

  // Calls `act(shard, version)`, with the shard locked, if the report fits the newest version of
  // its row and nobody else is writing that.
  template <class Act>
  void with_row(const Report& report, Act act) {
    CHECK_FOR_INTERRUPTS();
    if (!allowed_) return;
    key_.sk_argument = report.id.datum(id_type_);
    index_rescan(scan_, &key_, 1, nullptr, 0);
    if (!index_getnext_slot(scan_, ForwardScanDirection, row_)) return;
    std::optional<RowVersion> version = version_that_holds(report);
    if (!version) return;

    // While the page is locked nobody can begin to replace the version. Whoever does so afterwards
    // finds the entry.
    const auto& held = *reinterpret_cast<BufferHeapTupleTableSlot*>(row_);
    LockBuffer(held.buffer, BUFFER_LOCK_SHARE);
    if (HeapTupleSatisfiesVisibility(held.base.tuple, &newest_, held.buffer) &&
        !TransactionIdIsValid(newest_.xmin) && !TransactionIdIsValid(newest_.xmax)) {
      HeapTupleHeader header = held.base.tuple->t_data;
      const TransactionId xmin = HeapTupleHeaderGetXmin(header);
      version->own = TransactionIdIsCurrentTransactionId(xmin);
      version->made = Stamp(xmin, version->own ? HeapTupleHeaderGetCmin(header) : 0);
      version->made.settle();
      Shard& shard = positions_.shard_of(report.id);
      shard.lock(LW_EXCLUSIVE);
      act(shard, *version);
      shard.unlock();
    }
    LockBuffer(held.buffer, BUFFER_LOCK_UNLOCK);
  }

  void close() {
    if (allowed_) LockRelease(&lock_, ShareLock, false);
    ExecDropSingleTupleTableSlot(row_);
    index_endscan(scan_);
    index_close(index_, NoLock);
  }

 private:
  // Nothing if an UPDATE would give the row another key.
  std::optional<RowVersion> version_that_holds(const Report& report) const {
    NullableDatum stored{};
    stored.value = slot_getattr(row_, tracking_.geom, &stored.isnull);
    bool no_key = false;
    const Key key = DatumGetInt64(slot_getattr(row_, tracking_.iv, &no_key));
    if (no_key || next_key(attachment_, report.geometry, stored, key) != key) return std::nullopt;
    const std::optional<Layer> layer = attachment_.grid.layer_of(key);
    return RowVersion{.made = {}, .key = key, .cell = layer ? layer->cell(key) : Box{}};
  }

  const Tracking& tracking_;
  Positions& positions_;
  const Attachment& attachment_;
  Relation index_;
  TupleTableSlot* row_;
  Oid id_type_;
  SnapshotData newest_{};
  IndexScanDesc scan_ = nullptr;
  ScanKeyData key_{};
  LOCKTAG lock_ = loading_lock(tracking_);
  bool allowed_ = false;
};

}  // namespace

void load_and_offer(Relation table, const Tracking& tracking, Positions& positions,
                    std::span<Report> reports) {
  const auto open = [](const Report& report) { return report.verdict == Verdict::kUnknown; };
  if (std::none_of(reports.begin(), reports.end(), open)) return;
  Loader loader(table, tracking, positions);
  for (Report& report : reports) {
    if (!open(report)) continue;
    report.verdict = Verdict::kWrite;
    loader.with_row(report, [&](Shard& shard, const RowVersion& row) {
      Entry* entry = shard.find_or_add(report.id);
      if (entry != nullptr) report.verdict = entry->offer(report, shard.admit(report), row);
    });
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
    loader->with_row(report, [&](Shard& shard, const RowVersion& row) {
      Entry* entry = shard.find(report.id);
      if (entry != nullptr && row.own) entry->open(row);
    });
  }
  if (loader) loader->close();
}

void bar_loaders(const Tracking& tracking) {
  const LOCKTAG lock = loading_lock(tracking);
  LockAcquire(&lock, RowExclusiveLock, false, false);
}

}  // namespace lss

// An UPDATE would fire triggers and double the table, and the rewrite of ALTER TABLE would show an
// empty table to older snapshots. This one uses the parts of CLUSTER, which does neither: it keeps
// every row version with its visibility. CLUSTER itself can neither compute a column nor sort by
// one that has yet to be filled.
#include "pg/ddl/rewrite.h"

#include "pg/base/check.h"
#include "pg/base/expressions.h"
#include "pg/catalog/indexes.h"
#include "pg/ddl/version_sorter.h"
#include "pg/postgis/geometry.h"
#include "pg/write/placement.h"

extern "C" {
#include "access/heapam.h"
#include "access/multixact.h"
#include "access/rewriteheap.h"
#include "access/xact.h"
#include "commands/cluster.h"
#include "commands/tablecmds.h"
#include "commands/vacuum.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "storage/predicate.h"
}

namespace lss {
namespace {

// Versions that ended before `oldest` are left out. The other two say which are frozen.
struct Cutoffs {
  TransactionId oldest = InvalidTransactionId;
  TransactionId freeze = InvalidTransactionId;
  MultiXactId multi = InvalidMultiXactId;

  explicit Cutoffs(Relation table) {
#if PG_VERSION_NUM >= 160000
    const VacuumParams at_once{};
    VacuumCutoffs found{};
    vacuum_get_cutoffs(table, &at_once, &found);
    oldest = found.OldestXmin;
    freeze = found.FreezeLimit;
    multi = found.MultiXactCutoff;
#else
    MultiXactId oldest_multi = InvalidMultiXactId;
    vacuum_set_xid_limits(table, 0, 0, 0, 0, &oldest, &oldest_multi, &freeze, &multi);
#endif
    // They become the table's own limits, which must never go back.
    const FormData_pg_class& form = *table->rd_rel;
    if (TransactionIdIsValid(form.relfrozenxid) && TransactionIdPrecedes(freeze, form.relfrozenxid))
      freeze = form.relfrozenxid;
    if (MultiXactIdIsValid(form.relminmxid) && MultiXactIdPrecedes(multi, form.relminmxid))
      multi = form.relminmxid;
  }
};

class Copier {
 public:
  Copier(Relation from, Relation to, const Rewrite& how, const Cutoffs& cutoffs)
      : from_(from),
        to_(to),
        how_(how),
        oldest_(cutoffs.oldest),
        state_(begin_heap_rewrite(from, to, cutoffs.oldest, cutoffs.freeze, cutoffs.multi)),
        values_(RelationGetNumberOfAttributes(from)),
        nulls_(static_cast<bool*>(palloc(values_.size()))),
        scratch_(AllocSetContextCreate(CurrentMemoryContext, "lss row", ALLOCSET_DEFAULT_SIZES)) {}

  void run() {
    if (how_.sorts) {
      copy_in_order();
    } else {
      read(false, [this](HeapTupleData& version, Key key) { write(version, key); });
    }
    end_heap_rewrite(state_);
    MemoryContextDelete(scratch_);
  }

 private:
  void copy_in_order() {
    MemoryContext memory =
        AllocSetContextCreate(CurrentMemoryContext, "lss sort", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(memory);
    VersionSorter& sorter = VersionSorter::make_for(from_);
    read(sorter.reads_again(), [&](HeapTupleData& version, Key key) { sorter.add(version, key); });
    sorter.sort();
    HeapTupleData version{};
    for (Key key = 0; sorter.next(version, key);) write(version, key);
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(memory);
  }

  // Calls `visit(version, key)` for each version that some transaction may still see.
  template <class Visitor>
  void read(bool keeps_pages, Visitor&& visit) {
    // Not synchronized with earlier scans, which could make it start in the middle.
    TableScanDesc scan = table_beginscan_strat(from_, SnapshotAny, 0, nullptr, !keeps_pages, false);
    while (HeapTuple version = heap_getnext(scan, ForwardScanDirection)) {
      const Buffer buffer = reinterpret_cast<HeapScanDesc>(scan)->rs_cbuf;
      LockBuffer(buffer, BUFFER_LOCK_SHARE);
      const bool dead = HeapTupleSatisfiesVacuum(version, oldest_, buffer) == HEAPTUPLE_DEAD;
      LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
      if (dead) {
        rewrite_heap_dead_tuple(state_, version);
      } else {
        visit(*version, key_of(version));
      }
    }
    table_endscan(scan);
  }

  Key key_of(HeapTuple version) {
    MemoryContext caller = MemoryContextSwitchTo(scratch_);
    NullableDatum geom{};
    geom.value = heap_getattr(version, how_.geom, RelationGetDescr(from_), &geom.isnull);
    const Key key = staggered_key(how_.grid, how_.layout, geom);
    LSS_ASSERT(key_covers(how_.grid, key, peek_geometry(geom).header));
    MemoryContextSwitchTo(caller);
    MemoryContextReset(scratch_);
    return key;
  }

  void write(HeapTupleData& version, Key key) {
    CHECK_FOR_INTERRUPTS();
    TupleDesc columns = RelationGetDescr(to_);
    heap_deform_tuple(&version, RelationGetDescr(from_), values_.data(), nulls_);
    for (int i = 0; i < columns->natts; ++i) nulls_[i] |= TupleDescAttr(columns, i)->attisdropped;
    values_[how_.iv - 1] = Int64GetDatum(key);
    nulls_[how_.iv - 1] = false;
    HeapTuple copy = heap_form_tuple(columns, values_.data(), nulls_);
    rewrite_heap_tuple(state_, &version, copy);
    heap_freetuple(copy);
  }

  Relation from_;
  Relation to_;
  const Rewrite& how_;
  TransactionId oldest_;
  RewriteState state_;
  Vector<Datum> values_;
  bool* nulls_;
  MemoryContext scratch_;
};

}  // namespace

void rewrite_with_keys(Oid relid, const Rewrite& how) {
  Relation table = table_open(relid, NoLock);
  CheckTableNotInUse(table, "lss.attach");
  // The rows get new addresses.
  TransferPredicateLocksToHeapRelation(table);
  const FormData_pg_class form = *table->rd_rel;
  // A unique index on the keys has to be checked again.
  const bool keys_are_indexed = includes_column(all_indexed_columns(table), how.iv);
  table_close(table, NoLock);

  const Oid copy_id = make_new_heap(relid, form.reltablespace, form.relam, form.relpersistence,
                                    AccessExclusiveLock);
  table = table_open(relid, NoLock);
  Relation copy = table_open(copy_id, AccessExclusiveLock);
  // Autovacuum must not take the toasted values of a version that we go on to copy.
  const bool has_toast = OidIsValid(form.reltoastrelid);
  if (has_toast) LockRelationOid(form.reltoastrelid, AccessExclusiveLock);
  // The values keep their pointers, and the two toast tables will swap their files.
  const bool swaps_toast_files = has_toast && OidIsValid(copy->rd_rel->reltoastrelid);
  if (swaps_toast_files) copy->rd_toastoid = form.reltoastrelid;

  const Cutoffs cutoffs(table);
  Copier(table, copy, how, cutoffs).run();
  copy->rd_toastoid = InvalidOid;
  table_close(copy, NoLock);
  table_close(table, NoLock);
  CommandCounterIncrement();
  finish_heap_swap(relid, copy_id, false, swaps_toast_files, keys_are_indexed, true, cutoffs.freeze,
                   cutoffs.multi, form.relpersistence);
  CommandCounterIncrement();
}

}  // namespace lss

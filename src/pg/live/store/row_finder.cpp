#include "pg/live/store/row_finder.h"

#include "pg/storage/index_scan.h"

extern "C" {
#include "access/tableam.h"
#include "executor/tuptable.h"
#include "utils/lsyscache.h"
}

namespace lss {

RowFinder::RowFinder(Relation table, const Tracking& tracking, Snapshot snapshot)
    : index_(index_open(tracking.id_index, AccessShareLock)),
      row_(table_slot_create(table, nullptr)),
      id_type_(widest_id_type(tracking.id_type)),
      scan_(begin_index_scan(table, index_, snapshot, 1)) {
  const Oid equals = get_opfamily_member(index_->rd_opfamily[0], index_->rd_opcintype[0], id_type_,
                                         BTEqualStrategyNumber);
  ScanKeyEntryInitialize(&key_, 0, 1, BTEqualStrategyNumber, id_type_, index_->rd_indcollation[0],
                         get_opcode(equals), 0);
}

TupleTableSlot* RowFinder::find(const RowId& id) {
  key_.sk_argument = id.datum(id_type_);
  index_rescan(scan_, &key_, 1, nullptr, 0);
  return index_getnext_slot(scan_, ForwardScanDirection, row_) ? row_ : nullptr;
}

void RowFinder::close() {
  ExecDropSingleTupleTableSlot(row_);
  index_endscan(scan_);
  index_close(index_, NoLock);
}

}  // namespace lss

#include "pg/storage/page_gate.h"

extern "C" {
#include "access/heapam.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "access/xloginsert.h"
#include "storage/bufmgr.h"
}

namespace lss {
namespace {

PageHeaderData& header_of(Buffer buffer) {
  return *reinterpret_cast<PageHeader>(BufferGetPage(buffer));
}

// The record is a generic one, which any server replays without lss: a list of changed bytes, as
// generic_xlog.c describes it. GenericXLogFinish would copy the page twice, and on closing log all
// of the free space.
void set_upper(Relation table, Buffer buffer, LocationIndex upper) {
  struct {
    OffsetNumber offset;
    OffsetNumber length;
    LocationIndex bytes;
  } change{offsetof(PageHeaderData, pd_upper), sizeof upper, upper};
  PageHeaderData& header = header_of(buffer);
  if (header.pd_upper == upper) return;

  START_CRIT_SECTION();
  // Replay zeroes the space that is free afterwards. What it leaves in a closed page means nothing,
  // but wal_consistency_checking would compare it.
  const bool is_compared = wal_consistency_checking_string[0] != '\0';
  std::memset(reinterpret_cast<char*>(&header) + header.pd_lower, 0,
              std::max(header.pd_upper, upper) - header.pd_lower);
  header.pd_upper = upper;
  MarkBufferDirty(buffer);
  if (RelationNeedsWAL(table)) {
    XLogBeginInsert();
    XLogRegisterBuffer(0, buffer, REGBUF_STANDARD | (is_compared ? REGBUF_FORCE_IMAGE : 0));
    XLogRegisterBufData(0, reinterpret_cast<char*>(&change), sizeof change);
    const XLogRecPtr position = XLogInsert(RM_GENERIC_ID, 0);
    PageSetLSN(BufferGetPage(buffer), position);
  }
  END_CRIT_SECTION();
}

bool is_ours_to_update(Relation table, Buffer buffer, ItemPointerData version) {
  Page page = BufferGetPage(buffer);
  const OffsetNumber offset = ItemPointerGetOffsetNumber(&version);
  if (offset > PageGetMaxOffsetNumber(page)) return false;
  ItemId item = PageGetItemId(page, offset);
  if (!ItemIdIsNormal(item)) return false;
  HeapTupleData row{ItemIdGetLength(item), version, RelationGetRelid(table),
                    reinterpret_cast<HeapTupleHeader>(PageGetItem(page, item))};
  const TM_Result state = HeapTupleSatisfiesUpdate(&row, GetCurrentCommandId(false), buffer);
  return state == TM_Ok ||
         (state == TM_BeingModified && (row.t_data->t_infomask & HEAP_XMAX_IS_MULTI) == 0 &&
          TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetRawXmax(row.t_data)));
}

}  // namespace

bool close_page(Relation table, ItemPointerData version) {
  const Buffer buffer = ReadBuffer(table, ItemPointerGetBlockNumber(&version));
  LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
  const bool closes = is_ours_to_update(table, buffer, version);
  // Aligned, since VACUUM may yet shorten the line pointers, and a row then be added below it.
  if (closes) set_upper(table, buffer, MAXALIGN(header_of(buffer).pd_lower));
  UnlockReleaseBuffer(buffer);
  return closes;
}

// The free space ends where the lowest row begins.
void reopen_page(Relation table, BlockNumber block) {
  const Buffer buffer = ReadBuffer(table, block);
  LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
  Page page = BufferGetPage(buffer);
  LocationIndex upper = header_of(buffer).pd_special;
  const OffsetNumber last = PageGetMaxOffsetNumber(page);
  for (OffsetNumber offset = FirstOffsetNumber; offset <= last; ++offset) {
    ItemId item = PageGetItemId(page, offset);
    if (ItemIdHasStorage(item)) upper = std::min<LocationIndex>(upper, ItemIdGetOffset(item));
  }
  set_upper(table, buffer, upper);
  UnlockReleaseBuffer(buffer);
}

}  // namespace lss

#include "pg/storage/pages.h"

extern "C" {
#include "access/heapam.h"
#include "catalog/pg_am_d.h"
#include "utils/snapmgr.h"
}

namespace lss {

PageReader::PageReader(Relation table, Use use)
    : table_(table),
      snapshot_(GetActiveSnapshot()),
      blocks_(RelationGetNumberOfBlocks(table)),
      // As for a sequential scan: only a large table is kept from filling the cache.
      strategy_(use == Use::kOnce && blocks_ > static_cast<BlockNumber>(NBuffers / 4)
                    ? GetAccessStrategy(BAS_BULKREAD)
                    : nullptr),
      scratch_(AllocSetContextCreate(CurrentMemoryContext, "lss page", ALLOCSET_DEFAULT_SIZES)) {
  if (table->rd_rel->relam != HEAP_TABLE_AM_OID) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("\"%s\" is not stored as a heap", RelationGetRelationName(table)),
            errhint("Change it with ALTER TABLE ... SET ACCESS METHOD heap."));
  }
  rows_.reserve(MaxHeapTuplesPerPage);
}

// The pin keeps the rows in place after the lock has gone.
std::size_t PageReader::read(BlockNumber block) {
  CHECK_FOR_INTERRUPTS();
  rows_.clear();
  buffer_ = ReadBufferExtended(table_, MAIN_FORKNUM, block, RBM_NORMAL, strategy_);
  heap_page_prune_opt(table_, buffer_);
  LockBuffer(buffer_, BUFFER_LOCK_SHARE);
  Page page = BufferGetPage(buffer_);
  const OffsetNumber last = PageGetMaxOffsetNumber(page);
  for (OffsetNumber offset = FirstOffsetNumber; offset <= last; ++offset) {
    ItemId item = PageGetItemId(page, offset);
    if (!ItemIdIsNormal(item)) continue;
    HeapTupleData row{.t_len = ItemIdGetLength(item),
                      .t_self = {},
                      .t_tableOid = RelationGetRelid(table_),
                      .t_data = reinterpret_cast<HeapTupleHeader>(PageGetItem(page, item))};
    ItemPointerSet(&row.t_self, block, offset);
    if (HeapTupleSatisfiesVisibility(&row, snapshot_, buffer_)) rows_.push_back(row);
  }
  const std::size_t free_bytes = PageGetHeapFreeSpace(page);
  LockBuffer(buffer_, BUFFER_LOCK_UNLOCK);
  return free_bytes;
}

NullableDatum PageReader::column(HeapTupleData& row, AttrNumber number) const {
  NullableDatum result{};
  result.value = heap_getattr(&row, number, RelationGetDescr(table_), &result.isnull);
  return result;
}

Key PageReader::key(HeapTupleData& row, AttrNumber iv, Key if_null) const {
  const NullableDatum stored = column(row, iv);
  return stored.isnull ? if_null : DatumGetInt64(stored.value);
}

}  // namespace lss

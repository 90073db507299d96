#include "pg/scan/heap.h"

extern "C" {
#include "access/heapam.h"
}

namespace lss {

void HeapReader::pin(BlockNumber block) {
  if (block == block_) return;
  release();
  buffer_ = ReadBuffer(table_, block);
  block_ = block;
  heap_page_prune_opt(table_, buffer_);
}

void HeapReader::lock(BlockNumber block) {
  pin(block);
  LockBuffer(buffer_, BUFFER_LOCK_SHARE);
}

OffsetNumber HeapReader::find(OffsetNumber offset) {
  ItemPointerData tid;
  ItemPointerSet(&tid, block_, offset);
  HeapTupleData version;
  const bool found =
      heap_hot_search_buffer(&tid, table_, buffer_, snapshot_, &version, nullptr, true);
  return found ? ItemPointerGetOffsetNumber(&tid) : InvalidOffsetNumber;
}

void HeapReader::select(BlockNumber block, OffsetNumber offset) {
  if (block != block_) {
    // Somebody may be compacting a page that we have only just pinned; its lock waits for that.
    lock(block);
    unlock();
  }
  Page page = BufferGetPage(buffer_);
  ItemId item = PageGetItemId(page, offset);
  if (!ItemIdIsNormal(item))
    elog(ERROR, "a visible row of \"%s\" has vanished", RelationGetRelationName(table_));
  tuple_.t_data = reinterpret_cast<HeapTupleHeader>(PageGetItem(page, item));
  tuple_.t_len = ItemIdGetLength(item);
  tuple_.t_tableOid = RelationGetRelid(table_);
  ItemPointerSet(&tuple_.t_self, block, offset);
}

NullableDatum HeapReader::column(AttrNumber number) {
  NullableDatum result{};
  result.value = heap_getattr(&tuple_, number, RelationGetDescr(table_), &result.isnull);
  return result;
}

// The slot gets its own copy of the tuple's address, since ours changes with the next candidate.
void HeapReader::store(TupleTableSlot* slot) {
  HeapTupleData& held = reinterpret_cast<BufferHeapTupleTableSlot*>(slot)->base.tupdata;
  held = tuple_;
  ExecStoreBufferHeapTuple(&held, slot, buffer_);
}

void HeapReader::release() {
  if (BufferIsValid(buffer_)) ReleaseBuffer(buffer_);
  buffer_ = InvalidBuffer;
  block_ = InvalidBlockNumber;
}

}  // namespace lss

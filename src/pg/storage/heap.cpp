#include "pg/storage/heap.h"

#include "pg/base/check.h"
#include "pg/base/prefetch.h"

extern "C" {
#include "access/heapam.h"
#include "common/hashfn.h"
#include "executor/instrument.h"
#include "pgstat.h"
#include "storage/buf_internals.h"
#include "utils/spccache.h"
}

namespace lss {
namespace {

// The shared buffer in which a page was last seen, for 1 GB of pages. A guess: PostgreSQL checks it
// when we pin, and before that it only steers prefetching.
std::array<Buffer, 1U << 17U> hints;

bool pin_again(Relation table, BlockNumber block, Buffer buffer) {
#if PG_VERSION_NUM >= 160000
  return ReadRecentBuffer(table->rd_locator, MAIN_FORKNUM, block, buffer);
#else
  return ReadRecentBuffer(table->rd_node, MAIN_FORKNUM, block, buffer);
#endif
}

// ReadRecentBuffer does not raise a buffer's usage count. So a page whose count is low is pinned
// with ReadBuffer, lest it be evicted while in use.
bool is_well_used(Buffer buffer) {
  return BUF_STATE_GET_USAGECOUNT(pg_atomic_read_u32(&GetBufferDescriptor(buffer - 1)->state)) > 2;
}

// Without a pin the page may be any page, in any state. Nothing is read outside the buffer.
const volatile ItemIdData& line_pointer(const char* page, unsigned offset) {
  return reinterpret_cast<const PageHeaderData*>(page)
      ->pd_linp[std::min<unsigned>(offset - 1, MaxHeapTuplesPerPage)];
}

}  // namespace

HeapReader::HeapReader(Relation table, Snapshot snapshot, bool prunes)
    : table_(table),
      snapshot_(snapshot),
      prunes_(prunes),
      first_hint_(murmurhash32(RelationGetRelid(table))) {}

Buffer& HeapReader::hint(BlockNumber block) const {
  return hints[(first_hint_ + block) % hints.size()];
}

void HeapReader::prefetch_pages(std::span<const Place> rows) const {
  for (const Place& row : rows) {
    const Buffer buffer = hint(row.block);
    if (buffer <= InvalidBuffer) continue;
    prefetch_memory(GetBufferDescriptor(buffer - 1));
    prefetch_memory(BufferGetPage(buffer));
    prefetch_memory(const_cast<ItemIdData*>(&line_pointer(BufferGetPage(buffer), row.offset)));
  }
}

std::span<const char> HeapReader::guess_row(const Place& row) const {
  const Buffer buffer = hint(row.block);
  if (buffer <= InvalidBuffer) return {};
  const char* page = BufferGetPage(buffer);
  const volatile ItemIdData* item = &line_pointer(page, row.offset);
  if (item->lp_flags == LP_REDIRECT) item = &line_pointer(page, item->lp_off);
  const std::size_t start = item->lp_off;
  const std::size_t length = item->lp_len;
  if (start + length > BLCKSZ) return {};
  return {page + start, length};
}

void HeapReader::prefetch_rows(std::span<const Place> rows, std::size_t bytes) const {
  std::array<std::pair<const char*, std::size_t>, kMostPrefetched> guesses;
  std::size_t count = 0;
  for (const Place& row : rows.first(std::min(rows.size(), guesses.size()))) {
    const std::span<const char> guess = guess_row(row);
    if (!guess.empty()) guesses[count++] = {guess.data(), std::min(guess.size(), bytes) - 1};
  }
  for (const auto& guess : std::span(guesses).first(count)) {
    prefetch_memory(guess.first);
    prefetch_memory(guess.first + guess.second / 2);
    prefetch_memory(guess.first + guess.second);
  }
}

// Pages that were asked for ahead come quickly, whether that was of use or not. So reading ahead
// stops now and then, and the next slow read starts it again.
Buffer HeapReader::read(BlockNumber block) {
  constexpr auto kSlowRead = std::chrono::microseconds(30);
  constexpr int kReadsAhead = 128;
  const std::int64_t reads = pgBufferUsage.shared_blks_read;
  const std::int64_t writes = pgBufferUsage.shared_blks_written;
  const auto start = std::chrono::steady_clock::now();
  const Buffer buffer = ReadBuffer(table_, block);
  if (pgBufferUsage.shared_blks_read == reads) return buffer;
  if (pgBufferUsage.shared_blks_written == writes &&
      std::chrono::steady_clock::now() - start > kSlowRead) {
    read_ahead_ = get_tablespace_io_concurrency(table_->rd_rel->reltablespace);
    reads_left_ = kReadsAhead;
  } else if (reads_left_ > 0) {
    --reads_left_;
  }
  return buffer;
}

bool HeapReader::return_to(BlockNumber block) {
  for (Pin& pin : std::span(earlier_).first(earlier_count_)) {
    if (pin.block != block) continue;
    std::swap(pin.block, block_);
    std::swap(pin.buffer, buffer_);
    return true;
  }
  return false;
}

void HeapReader::set_aside() {
  if (!BufferIsValid(buffer_)) return;
  const bool full = earlier_count_ == earlier_.size();
  Pin& pin = earlier_[full ? turn_++ % earlier_.size() : earlier_count_++];
  if (full) ReleaseBuffer(pin.buffer);
  pin = {std::exchange(block_, InvalidBlockNumber), std::exchange(buffer_, InvalidBuffer)};
}

void HeapReader::pin(BlockNumber block) {
  if (block == block_ || return_to(block)) return;
  set_aside();
  Buffer& last_seen = hint(block);
  if (last_seen > InvalidBuffer && !RelationUsesLocalBuffers(table_) && is_well_used(last_seen) &&
      pin_again(table_, block, last_seen)) {
    buffer_ = last_seen;
    pgstat_count_buffer_read(table_);
    pgstat_count_buffer_hit(table_);
  } else {
    buffer_ = last_seen = read(block);
  }
  block_ = block;
  if (prunes_) heap_page_prune_opt(table_, buffer_);
}

void HeapReader::lock(BlockNumber block) {
  LSS_ASSERT(holds_no_page_lock());
  pin(block);
  LockBuffer(buffer_, BUFFER_LOCK_SHARE);
#if PG_VERSION_NUM < 170000
  // With old_snapshot_threshold, versions that the snapshot needs may have been pruned. The index
  // would not tell: a move within a cell leaves it as it was.
  TestForOldSnapshot(snapshot_, table_, BufferGetPage(buffer_));
#endif
}

OffsetNumber HeapReader::find(OffsetNumber offset) {
  ItemPointerData tid;
  ItemPointerSet(&tid, block_, offset);
  HeapTupleData version;
  const bool found =
      heap_hot_search_buffer(&tid, table_, buffer_, snapshot_, &version, nullptr, true);
  return found ? ItemPointerGetOffsetNumber(&tid) : InvalidOffsetNumber;
}

// Asking this in `find` would slow it down for every row that has an old version. A standby does
// not know what the primary's transactions can see.
bool HeapReader::is_dead(OffsetNumber offset) {
  if (snapshot_->takenDuringRecovery) return false;
  ItemPointerData tid;
  ItemPointerSet(&tid, block_, offset);
  HeapTupleData version;
  bool all_dead = false;
  heap_hot_search_buffer(&tid, table_, buffer_, snapshot_, &version, &all_dead, true);
  return all_dead;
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
  let_go();
  if (BufferIsValid(buffer_)) ReleaseBuffer(buffer_);
  buffer_ = InvalidBuffer;
  block_ = InvalidBlockNumber;
}

}  // namespace lss

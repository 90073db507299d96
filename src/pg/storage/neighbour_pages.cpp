#include "pg/storage/neighbour_pages.h"

#include "pg/storage/btree.h"

#include <tuple>

extern "C" {
#include "access/heapam.h"
#include "storage/freespace.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

// About half a page of rows. With many more, the best page is no longer the nearest.
constexpr int kNeighbours = 32;
constexpr int kMostTries = 4;

// The neighbours on each page.
class Tally {
 public:
  void count(BlockNumber block) {
    // Entries of one key are in the order of the heap, so the last page is the likeliest.
    for (std::size_t i = size_; i-- > 0;) {
      if (pages_[i].block == block) {
        ++pages_[i].rows;
        return;
      }
    }
    if (size_ < pages_.size()) pages_[size_++] = {block, 1};
  }

  bool has(BlockNumber block) const {
    return std::ranges::count(std::span(pages_).first(size_), block, &Page::block) > 0;
  }

  // Removes and returns the best page. `preferred` wins a tie.
  BlockNumber take_best(BlockNumber preferred) {
    if (size_ == 0) return InvalidBlockNumber;
    const auto merit = [preferred](const Page& it) {
      // Where one key fills whole pages, the emptier ones are those with room.
      return std::tuple(std::min(it.rows, kNeighbours + 1), -it.rows, it.block == preferred);
    };
    Page& best = *std::ranges::max_element(std::span(pages_).first(size_), {}, merit);
    return std::exchange(best, pages_[--size_]).block;
  }

 private:
  struct Page {
    BlockNumber block;
    int rows;
  };

  std::array<Page, 2 * kNeighbours> pages_{};
  std::size_t size_ = 0;
};

std::size_t free_space(Relation table, BlockNumber block) {
  const Buffer buffer = ReadBuffer(table, block);
  heap_page_prune_opt(table, buffer);
  LockBuffer(buffer, BUFFER_LOCK_SHARE);
  Page page = BufferGetPage(buffer);
  // A table that is extended by many pages at once has them in its map before they have a header.
  const std::size_t bytes = PageIsNew(page) ? MaxHeapTupleSize : PageGetHeapFreeSpace(page);
  UnlockReleaseBuffer(buffer);
  return bytes;
}

// A page with this much free space has lost its neighbourhood, and can start another. It is well
// above what the fillfactor keeps free, so that inserts still find a page that is marked as taken.
std::size_t space_when_deserted(Relation table) {
  const int percent_used = std::min(40, RelationGetFillFactor(table, HEAP_DEFAULT_FILLFACTOR) / 2);
  return BLCKSZ * (100 - percent_used) / 100;
}

// Without these, the free space would drain into pages that nobody chooses, and rows would find
// all others full. VACUUM keeps the map.
BlockNumber deserted_page(Relation table, std::size_t room) {
  const std::size_t deserted = space_when_deserted(table);
  const std::size_t wanted = std::max(deserted, room);
  if (wanted > MaxHeapTupleSize) return InvalidBlockNumber;
  const BlockNumber block = GetPageWithFreeSpace(table, wanted);
  if (block == InvalidBlockNumber || block >= RelationGetNumberOfBlocks(table))
    return InvalidBlockNumber;
  const std::size_t bytes = free_space(table, block);
  // So that the next row from elsewhere gets another.
  RecordPageWithFreeSpace(table, block, std::min(bytes, deserted - BLCKSZ / 64));
  return bytes >= wanted ? block : InvalidBlockNumber;
}

}  // namespace

BlockNumber find_page(Relation table, Relation index, const PageWish& wish) {
  Tally tally;
  // With this snapshot it takes no predicate locks.
  BtreeReader reader(index, SnapshotAny);
  reader.read_around(wish.key, wish.layer, kNeighbours, [&](const ItemPointerData& tid) {
    const BlockNumber block = ItemPointerGetBlockNumberNoCheck(&tid);
    if (wish.may_stay || block != wish.from) tally.count(block);
  });
  reader.release();

  const bool has_company = tally.has(wish.from);
  for (int tries = 0; tries < kMostTries; ++tries) {
    const BlockNumber block = tally.take_best(wish.from);
    if (block == InvalidBlockNumber) break;
    if (block == wish.from || free_space(table, block) >= wish.room) return block;
  }
  if (has_company) return wish.from;
  return wish.may_stay ? deserted_page(table, wish.room) : InvalidBlockNumber;
}

void offer_page(Relation table, BlockNumber block) {
  if (GetRecordedFreeSpace(table, block) > 0) return;
  RecordPageWithFreeSpace(table, block, free_space(table, block));
  // A search begins at the upper levels of the map.
  FreeSpaceMapVacuumRange(table, block, block + 1);
}

}  // namespace lss

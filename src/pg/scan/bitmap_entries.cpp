// The rows for an OR whose arms need different indexes. Each arm has a plan node that finds
// addresses, and a bitmap merges them, as under PostgreSQL's BitmapOr.
#include "pg/scan/entries.h"

#include "pg/scan/node.h"

extern "C" {
#include "executor/executor.h"
}

namespace lss {
namespace {

constexpr std::size_t kBatch = 1024;

void add_found_by(PlanState* node, TIDBitmap* all) {
  if (IsA(node, CustomScanState)) return find_entries(node, all);
  // An index scan keeps some of what it allocates for its next run.
  MemoryContext caller = MemoryContextSwitchTo(node->state->es_query_cxt);
  auto* found = reinterpret_cast<TIDBitmap*>(MultiExecProcNode(node));
  MemoryContextSwitchTo(caller);
  tbm_union(all, found);
  tbm_free(found);
}

class BitmapEntries final : public Entries {
 public:
  explicit BitmapEntries(const List* nodes)
      : bitmap_(tbm_create(static_cast<std::int64_t>(work_mem) * 1024, nullptr)) {
    for (PlanState* node : items<PlanState>(nodes)) add_found_by(node, bitmap_);
#if PG_VERSION_NUM >= 180000
    pages_ = tbm_begin_private_iterate(bitmap_);
#else
    pages_ = tbm_begin_iterate(bitmap_);
#endif
  }

  void fill(Vector<Entry>& batch, std::size_t limit) override {
    while (batch.size() < limit && !ended_) ended_ = !add_page(batch);
  }

 private:
  // A bitmap that outgrows work_mem keeps only the numbers of some pages. Then each place on the
  // page is tried: the heap finds a row only from the place that its index entries name.
  static void add(BlockNumber block, const OffsetNumber* offsets, int count, Vector<Entry>& batch) {
    for (int i = 0; i < (count < 0 ? MaxHeapTuplesPerPage : count); ++i) {
      const auto offset = static_cast<OffsetNumber>(count < 0 ? i + 1 : offsets[i]);
      batch.push_back(Entry{0, block, offset, 0, false, Sure::kNo});
    }
  }

#if PG_VERSION_NUM >= 180000
  bool add_page(Vector<Entry>& batch) {
    TBMIterateResult page;
    if (!tbm_private_iterate(pages_, &page)) return false;
    std::array<OffsetNumber, TBM_MAX_TUPLES_PER_PAGE> offsets{};
    add(page.blockno, offsets.data(),
        page.lossy ? -1 : tbm_extract_page_tuple(&page, offsets.data(), offsets.size()), batch);
    return true;
  }

  TBMPrivateIterator* pages_;
#else
  bool add_page(Vector<Entry>& batch) {
    const TBMIterateResult* page = tbm_iterate(pages_);
    if (page != nullptr) add(page->blockno, page->offsets, page->ntuples, batch);
    return page != nullptr;
  }

  TBMIterator* pages_;
#endif
  TIDBitmap* bitmap_;
  bool ended_ = false;
};

}  // namespace

Entries& entries_of_any(const List* nodes) { return *make<BitmapEntries>(nodes); }

void add_to_bitmap(Entries& entries, TIDBitmap* bitmap) {
  Vector<Entry> batch;
  do {
    CHECK_FOR_INTERRUPTS();
    batch.clear();
    entries.fill(batch, kBatch);
    for (const Entry& entry : batch) {
      ItemPointerData tid;
      ItemPointerSet(&tid, entry.block, entry.offset);
      tbm_add_tuples(bitmap, &tid, 1, true);
    }
  } while (!batch.empty());
}

}  // namespace lss

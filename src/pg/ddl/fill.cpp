// An UPDATE would fire triggers and double the table, and the rewrite of ALTER TABLE would show an
// empty table to older snapshots. The rewrite of VACUUM FULL does neither: it keeps every row
// version with its visibility. Its new file is ours alone until we commit, so the keys can then be
// written in place.
#include "pg/ddl/fill.h"

#include "pg/write/placement.h"

extern "C" {
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "access/xloginsert.h"
#include "commands/cluster.h"
#include "storage/bufmgr.h"
}

namespace lss {
namespace {

struct Filler {
  Relation table;
  AttrNumber geom;
  AttrNumber iv;
  const Grid& grid;
  const Layout& layout;

  void fill(Buffer buffer) const {
    // Toasted geometries are read before the page is locked.
    Vector<std::pair<char*, Key>> keys;
    Page page = BufferGetPage(buffer);
    for (OffsetNumber offset = FirstOffsetNumber; offset <= PageGetMaxOffsetNumber(page);
         ++offset) {
      ItemId item = PageGetItemId(page, offset);
      if (!ItemIdIsNormal(item)) continue;
      HeapTupleData tuple{};
      tuple.t_len = ItemIdGetLength(item);
      tuple.t_data = reinterpret_cast<HeapTupleHeader>(PageGetItem(page, item));
      if (HeapTupleHeaderGetNatts(tuple.t_data) != iv || heap_attisnull(&tuple, iv, nullptr)) {
        elog(ERROR, "a rewritten row of \"%s\" does not end in its key",
             RelationGetRelationName(table));
      }
      NullableDatum geometry{};
      geometry.value = heap_getattr(&tuple, geom, RelationGetDescr(table), &geometry.isnull);
      keys.emplace_back(PageGetItem(page, item) + tuple.t_len - sizeof(Key),
                        first_key(grid, layout, geometry));
    }
    if (keys.empty()) return;

    LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
    START_CRIT_SECTION();
    for (const auto& [place, key] : keys) std::memcpy(place, &key, sizeof key);
    MarkBufferDirty(buffer);
    if (RelationNeedsWAL(table)) log_newpage_buffer(buffer, true);
    END_CRIT_SECTION();
    LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
  }
};

}  // namespace

void fill_keys(Oid relid, AttrNumber geom, AttrNumber iv, const Grid& grid, const Layout& layout) {
  ClusterParams options{};
  cluster_rel(relid, InvalidOid, &options);
  CommandCounterIncrement();

  const Filler filler{table_open(relid, NoLock), geom, iv, grid, layout};
  MemoryContext page_memory =
      AllocSetContextCreate(CurrentMemoryContext, "lss fill", ALLOCSET_DEFAULT_SIZES);
  MemoryContext caller = MemoryContextSwitchTo(page_memory);
  const BlockNumber blocks = RelationGetNumberOfBlocks(filler.table);
  for (BlockNumber block = 0; block < blocks; ++block) {
    CHECK_FOR_INTERRUPTS();
    const Buffer buffer = ReadBuffer(filler.table, block);
    filler.fill(buffer);
    ReleaseBuffer(buffer);
    MemoryContextReset(page_memory);
  }
  MemoryContextSwitchTo(caller);
  MemoryContextDelete(page_memory);
  table_close(filler.table, NoLock);
}

}  // namespace lss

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

bool has_new_file(Relation table) {
#if PG_VERSION_NUM >= 160000
  return table->rd_firstRelfilelocatorSubid != InvalidSubTransactionId;
#else
  return table->rd_firstRelfilenodeSubid != InvalidSubTransactionId;
#endif
}

struct Filler {
  Relation table;
  AttrNumber geom;
  AttrNumber iv;
  const Grid& grid;
  const Layout& layout;

  char* place_of_key(HeapTupleData& tuple) const {
    if (HeapTupleHeaderGetNatts(tuple.t_data) < iv || heap_attisnull(&tuple, iv, nullptr)) {
      elog(ERROR, "a rewritten row of \"%s\" has no key", RelationGetRelationName(table));
    }
    char* data = reinterpret_cast<char*>(tuple.t_data) + tuple.t_data->t_hoff;
    std::size_t offset = 0;
    for (int number = 1;; ++number) {
      if (heap_attisnull(&tuple, number, nullptr)) continue;
      const FormData_pg_attribute& column = *TupleDescAttr(RelationGetDescr(table), number - 1);
      offset = att_align_pointer(offset, column.attalign, column.attlen, data + offset);
      if (number == iv) return data + offset;
      offset = att_addlength_pointer(offset, column.attlen, data + offset);
    }
  }

  void fill(Buffer buffer) const {
    // Toasted geometries are read before the page is locked.
    Vector<std::pair<char*, Key>> keys;
    Page page = BufferGetPage(buffer);
    const auto last = static_cast<OffsetNumber>(PageGetMaxOffsetNumber(page));
    for (OffsetNumber offset = FirstOffsetNumber; offset <= last; ++offset) {
      ItemId item = PageGetItemId(page, offset);
      if (!ItemIdIsNormal(item)) continue;
      HeapTupleData tuple{};
      tuple.t_len = ItemIdGetLength(item);
      tuple.t_data = reinterpret_cast<HeapTupleHeader>(PageGetItem(page, item));
      NullableDatum geometry{};
      geometry.value = heap_getattr(&tuple, geom, RelationGetDescr(table), &geometry.isnull);
      keys.emplace_back(place_of_key(tuple), first_key(grid, layout, geometry));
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

void rewrite_table(Oid relid) {
  ClusterParams options{};
#if PG_VERSION_NUM >= 180000
  cluster_rel(table_open(relid, NoLock), InvalidOid, &options);  // closes it
#else
  cluster_rel(relid, InvalidOid, &options);
#endif
  CommandCounterIncrement();
}

void fill_keys(Oid relid, AttrNumber geom, AttrNumber iv, const Grid& grid, const Layout& layout) {
  const Filler filler{table_open(relid, NoLock), geom, iv, grid, layout};
  if (filler.table->rd_createSubid == InvalidSubTransactionId && !has_new_file(filler.table)) {
    elog(ERROR, "\"%s\" has not been rewritten", RelationGetRelationName(filler.table));
  }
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

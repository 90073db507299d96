#include "pg/watch/feed/backlog_table.h"

#include "pg/postgis/names.h"

extern "C" {
#include "access/genam.h"
#include "access/heapam.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

enum Column { kWatch, kXid, kPart, kSeal, kChanges, kColumns };
// The table is not toasted, and a row has to fit a page.
constexpr std::size_t kBytesPerRow = BLCKSZ - 192;

Bytes bytes_of(Datum value) {
  const char* start = DatumGetPointer(value);
  return {VARDATA_ANY(start), VARSIZE_ANY_EXHDR(start)};
}

Datum bytea_of(Bytes bytes) {
  return PointerGetDatum(
      cstring_to_text_with_len(bytes.empty() ? "" : bytes.data(), static_cast<int>(bytes.size())));
}

}  // namespace

Oid BacklogTable::relid() { return get_relname_relid("backlog_store", names().lss_schema); }

BacklogTable::BacklogTable(LOCKMODE lock)
    : table_(table_open(relid(), lock)),
      index_(index_open(get_relname_relid("backlog_order", names().lss_schema), lock)) {}

void BacklogTable::close() const {
  index_close(index_, NoLock);
  table_close(table_, NoLock);
}

void BacklogTable::insert(Oid watch, std::int64_t part, Bytes changes, const Seal* seal) {
  CatalogIndexState indexes = CatalogOpenIndexes(table_);
  do {
    const Bytes piece = changes.first(std::min(changes.size(), kBytesPerRow));
    changes = changes.subspan(piece.size());
    const bool is_sealed = seal != nullptr && changes.empty();
    const Bytes seal_bytes(reinterpret_cast<const char*>(seal), is_sealed ? sizeof *seal : 0);
    std::array<Datum, kColumns> values = {
        ObjectIdGetDatum(watch),
        UInt64GetDatum(U64FromFullTransactionId(GetTopFullTransactionId())), Int64GetDatum(part),
        bytea_of(seal_bytes), bytea_of(piece)};
    std::array<bool, kColumns> nulls{};
    nulls[kSeal] = !is_sealed;
    HeapTuple row = heap_form_tuple(RelationGetDescr(table_), values.data(), nulls.data());
    CatalogTupleInsertWithInfo(table_, row, indexes);
    heap_freetuple(row);
    pfree(DatumGetPointer(values[kChanges]));
    pfree(DatumGetPointer(values[kSeal]));
    part += std::ssize(piece);
  } while (!changes.empty());
  CatalogCloseIndexes(indexes);
}

void BacklogTable::scan(Oid watch, std::uint64_t first, std::uint64_t last, void* state,
                        void (*visit)(void* state, const Row& row, HeapTuple tuple)) {
  std::array<ScanKeyData, 3> keys{};
  ScanKeyInit(keys.data(), kWatch + 1, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(watch));
  ScanKeyInit(&keys[1], kXid + 1, BTGreaterEqualStrategyNumber, F_INT8GE, UInt64GetDatum(first));
  ScanKeyInit(&keys[2], kXid + 1, BTLessEqualStrategyNumber, F_INT8LE, UInt64GetDatum(last));
  SysScanDesc scan =
      systable_beginscan_ordered(table_, index_, GetActiveSnapshot(), keys.size(), keys.data());
  while (HeapTuple tuple = systable_getnext_ordered(scan, ForwardScanDirection)) {
    std::array<Datum, kColumns> values{};
    std::array<bool, kColumns> nulls{};
    heap_deform_tuple(tuple, RelationGetDescr(table_), values.data(), nulls.data());
    Row row{
        DatumGetUInt64(values[kXid]), DatumGetInt64(values[kPart]), {}, bytes_of(values[kChanges])};
    if (!nulls[kSeal]) {
      const char* at = bytes_of(values[kSeal]).data();
      row.seal = take<Seal>(at);
    }
    visit(state, row, tuple);
  }
  systable_endscan_ordered(scan);
}

void BacklogTable::remove(Oid watch, std::uint64_t first, std::uint64_t last) {
  scan(watch, first, last, table_, [](void* table, const Row& /*row*/, HeapTuple tuple) {
    simple_heap_delete(static_cast<Relation>(table), &tuple->t_self);
  });
}

Oid BacklogTable::next_watch(Oid after) {
  ScanKeyData key{};
  ScanKeyInit(&key, kWatch + 1, BTGreaterStrategyNumber, F_OIDGT, ObjectIdGetDatum(after));
  SysScanDesc scan = systable_beginscan_ordered(table_, index_, GetActiveSnapshot(), 1, &key);
  HeapTuple tuple = systable_getnext_ordered(scan, ForwardScanDirection);
  bool isnull = false;
  const Oid watch =
      tuple == nullptr
          ? InvalidOid
          : DatumGetObjectId(heap_getattr(tuple, kWatch + 1, RelationGetDescr(table_), &isnull));
  systable_endscan_ordered(scan);
  return watch;
}

}  // namespace lss

#include "pg/catalog/store.h"

#include "pg/postgis/names.h"

extern "C" {
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "storage/lmgr.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

constexpr std::array kStores = {"layout_store", "history_store", "log_store"};

// The stores are missing in other databases, and while the extension is being created or dropped.
template <class Test>
void forget_where(Oid relid, AttrNumber iv, Test test) {
  for (const char* name : kStores) {
    if (!OidIsValid(get_relname_relid(name, names().lss_schema))) continue;
    Store store(name, relid, iv, RowExclusiveLock);
    while (store.next()) {
      if (test(store)) store.remove();
    }
    store.close();
  }
}

}  // namespace

Store::Store(const char* name, Oid relid, AttrNumber iv, LOCKMODE lock)
    : table_(table_open(get_relname_relid(name, names().lss_schema), lock)),
      relid_(relid),
      iv_(iv),
      lock_(lock) {}

bool Store::next() {
  if (scan_ == nullptr) {
    std::array<ScanKeyData, 2> keys{};
    ScanKeyInit(keys.data(), 1, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(relid_));
    ScanKeyInit(&keys[1], 2, BTEqualStrategyNumber, F_INT2EQ, Int16GetDatum(iv_));
    const List* indexes = RelationGetIndexList(table_);
    scan_ = systable_beginscan(table_, indexes == NIL ? InvalidOid : linitial_oid(indexes),
                               indexes != NIL, nullptr, (relid_ != 0 ? 1 : 0) + (iv_ != 0 ? 1 : 0),
                               keys.data());
  }
  row_ = systable_getnext(scan_);
  return row_ != nullptr;
}

NullableDatum Store::get(int column) const {
  NullableDatum result{};
  result.value = heap_getattr(row_, column, RelationGetDescr(table_), &result.isnull);
  return result;
}

void Store::remove() { CatalogTupleDelete(table_, &row_->t_self); }

void Store::insert(std::span<const NullableDatum> rest) {
  constexpr std::size_t kMaxColumns = 16;
  const std::size_t columns = RelationGetDescr(table_)->natts;
  if (columns != rest.size() + 2 || columns > kMaxColumns) {
    elog(ERROR, "the lss library does not match its SQL script");
  }
  std::array<Datum, kMaxColumns> values{ObjectIdGetDatum(relid_), Int16GetDatum(iv_)};
  std::array<bool, kMaxColumns> nulls{};
  for (std::size_t i = 0; i < rest.size(); ++i) {
    values[i + 2] = rest[i].value;
    nulls[i + 2] = rest[i].isnull;
  }
  CatalogTupleInsert(table_,
                     heap_form_tuple(RelationGetDescr(table_), values.data(), nulls.data()));
}

void Store::close() {
  if (scan_ != nullptr) systable_endscan(scan_);
  if (lock_ == AccessShareLock) {
    table_close(table_, lock_);
    return;
  }
  table_close(table_, NoLock);
  CommandCounterIncrement();
}

void forget_attachment(Oid relid, AttrNumber iv) {
  forget_where(relid, iv, [](const Store& /*row*/) { return true; });
}

void forget_all_but(Oid relid, std::span<const AttrNumber> attached) {
  forget_where(relid, 0, [attached](const Store& row) {
    const AttrNumber iv = DatumGetInt16(row.get(2).value);
    return std::find(attached.begin(), attached.end(), iv) == attached.end();
  });
}

void forget_dropped_tables() {
  for (const char* name : kStores) {
    Store store(name, InvalidOid, 0, AccessShareLock);
    while (store.next()) {
      const Oid relid = DatumGetObjectId(store.get(1).value);
      // The lock keeps two of us from removing the same rows, and brings the catalog up to date.
      if (get_rel_name(relid) == nullptr && ConditionalLockRelationOid(relid, ExclusiveLock) &&
          get_rel_name(relid) == nullptr) {
        forget_attachment(relid, 0);
      }
    }
    store.close();
  }
}

}  // namespace lss

#include "pg/catalog/layouts.h"

#include "pg/base/results.h"
#include "pg/catalog/store.h"

extern "C" {
#include "utils/inval.h"
}

namespace lss {

Layout load_layout(Oid relid, AttrNumber iv, int dims) {
  Store store("layout_store", relid, iv, AccessShareLock);
  Layout layout(dims);
  if (store.next()) {
    const bytea* bytes = DatumGetByteaPP(store.get(3).value);
    layout = Layout::deserialize(dims, {VARDATA_ANY(bytes), VARSIZE_ANY_EXHDR(bytes)});
  }
  store.close();
  return layout;
}

void store_layout(Oid relid, AttrNumber iv, const Layout& layout) {
  const Vector<char> bytes = layout.serialize();
  Store store("layout_store", relid, iv, RowExclusiveLock);
  while (store.next()) store.remove();
  store.insert(std::array{value(
      PointerGetDatum(cstring_to_text_with_len(bytes.data(), static_cast<int>(bytes.size()))))});
  CacheInvalidateRelcacheByRelid(relid);
  store.close();
}

}  // namespace lss

#include "pg/maintenance/history.h"

#include "pg/base/boundary.h"

#include "pg/base/results.h"
#include "pg/catalog/store.h"
#include "pg/catalog/targets.h"

extern "C" {
#include "storage/lock.h"
#include "utils/inval.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

constexpr std::int64_t kLogEntries = 200;
// The columns of lss.log_store.
enum LogColumn { kIv = 2, kNumber, kTime, kAction, kLayer, kRows, kReason };

}  // namespace

History History::load(Oid relid, AttrNumber iv) {
  History history;
  Store store("history_store", relid, iv, AccessShareLock);
  if (store.next()) {
    const bytea* stored = DatumGetByteaPP(store.get(3).value);
    const std::size_t size = VARSIZE_ANY_EXHDR(stored);
    if (size >= sizeof(Summary) && (size - sizeof(Summary)) % sizeof(LayerState) == 0) {
      const char* bytes = VARDATA_ANY(stored);
      std::memcpy(&history.summary, bytes, sizeof(Summary));
      history.layers.resize((size - sizeof(Summary)) / sizeof(LayerState));
      std::copy(bytes + sizeof(Summary), bytes + size,
                reinterpret_cast<char*>(history.layers.data()));
    }
  }
  store.close();
  return history;
}

void History::store(Oid relid, AttrNumber iv) const {
  StringInfoData bytes;
  initStringInfo(&bytes);
  appendBinaryStringInfo(&bytes, reinterpret_cast<const char*>(&summary), sizeof summary);
  for (const LayerState& layer : layers) {
    appendBinaryStringInfo(&bytes, reinterpret_cast<const char*>(&layer), sizeof layer);
  }
  Store store("history_store", relid, iv, RowExclusiveLock);
  while (store.next()) store.remove();
  store.insert(std::array{value(PointerGetDatum(cstring_to_text_with_len(bytes.data, bytes.len)))});
  store.close();
}

LayerState* History::find(LayerId id) {
  const auto found = std::ranges::find(layers, id, &LayerState::id);
  return found == layers.end() ? nullptr : &*found;
}

void log_events(Oid relid, AttrNumber iv, std::span<const Event> events) {
  if (events.empty()) return;
  std::int64_t number = 0;
  Store log("log_store", relid, iv, RowExclusiveLock);
  while (log.next()) number = std::max(number, DatumGetInt64(log.get(kNumber).value));
  for (const Event& event : events) {
    log.insert(std::array{value(Int64GetDatum(++number)),
                          value(TimestampTzGetDatum(GetCurrentTimestamp())),
                          text_value(event.action), event.layer_value(), event.rows_value(),
                          text_value(event.reason)});
  }
  log.close();

  Store old("log_store", relid, iv, RowExclusiveLock);
  while (old.next() && DatumGetInt64(old.get(kNumber).value) <= number - kLogEntries) old.remove();
  old.close();
}

bool lock_history(Oid relid, AttrNumber iv, bool wait) {
  LOCKTAG tag;
  SET_LOCKTAG_OBJECT(tag, MyDatabaseId, RelationRelationId, relid, iv);
  if (LockAcquire(&tag, ExclusiveLock, false, !wait) == LOCKACQUIRE_NOT_AVAIL) return false;
  AcceptInvalidationMessages();
  return true;
}

// The log tells of row counts and cell sizes, so it is for those who may read every row.
LSS_FUNCTION(lss_log_of) {
  Results results(fcinfo);
  const Oid relid = PG_GETARG_OID(0);
  if (!may_see_layers(relid)) PG_RETURN_VOID();
  Store log("log_store", relid, 0, AccessShareLock);
  while (log.next()) {
    results.add({log.get(kIv), log.get(kNumber), log.get(kTime), log.get(kAction), log.get(kLayer),
                 log.get(kRows), log.get(kReason)});
  }
  log.close();
  PG_RETURN_VOID();
}

}  // namespace lss

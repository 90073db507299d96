#include "pg/filter/vigil.h"

#include "pg/boundary.h"
#include "pg/filter/background.h"
#include "pg/shared/schedule.h"

extern "C" {
#include "access/xact.h"
#include "catalog/pg_database_d.h"
#include "postmaster/interrupt.h"
#include "storage/lock.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

constexpr std::int64_t kLeaseMicros = 10 * USECS_PER_SEC;
constexpr long kWatchMs = 250;
constexpr long kIdleMs = 60'000;
constexpr int kAttempts = 5;
constexpr int kStuckMs = 30'000;

void lease(Registry::Vigil& place, TimestampTz until) {
  LWLockAcquire(&registry().lock, LW_EXCLUSIVE);
  if (place.database == MyDatabaseId) place.until = until;
  LWLockRelease(&registry().lock);
}

// Nothing if this database has a place, or none is free.
std::optional<int> place_to_take(TimestampTz now) {
  std::optional<int> found;
  for (int number = 0; const Registry::Vigil& place : registry().vigils) {
    if (place.until < now) found = number;
    if (place.until >= now && place.database == MyDatabaseId) return std::nullopt;
    ++number;
  }
  return found;
}

Vector<Oid> tables(bool only_if_due) {
  Vector<Oid> found;
  for (const Listing& it : list_positions()) {
    if (it.database == MyDatabaseId && (it.flush_scheduled || !only_if_due)) {
      found.push_back(it.relid);
    }
  }
  return found;
}

// Whoever drops, renames or copies the database locks it, and waits for its connections to leave.
bool is_in_the_way() {
  LOCKTAG tag;
  SET_LOCKTAG_OBJECT(tag, InvalidOid, DatabaseRelationId, MyDatabaseId, 0);
  return LockAcquire(&tag, RowExclusiveLock, true, true) == LOCKACQUIRE_NOT_AVAIL ||
         !LockRelease(&tag, RowExclusiveLock, true);
}

// The server waits for us, and nobody can connect to end a trigger that hangs.
void give_up_if_stuck() {
  if (TimestampDifferenceExceeds(GetCurrentStatementStartTimestamp(), GetCurrentTimestamp(),
                                 kStuckMs)) {
    die(SIGTERM);
  }
}

// The other connections are being ended too, and may hold locks for a moment yet.
void flush_all() {
  SetCurrentStatementStartTimestamp();
  enable_timeout_every(RegisterTimeout(USER_TIMEOUT, give_up_if_stuck), GetCurrentTimestamp(),
                       1000);
  Vector<Oid> left = tables(false);
  for (int attempt = 0; attempt < kAttempts && !left.empty(); ++attempt) {
    rest_for(attempt == 0 ? kWatchMs / 5 : kWatchMs);
    std::erase_if(left, flush_in_background);
  }
}

void keep_vigil(int number) {
  // For good: the server sends the signal twice, to the process and to its group.
  pqsignal(SIGTERM, SignalHandlerForShutdownRequest);
  BackgroundWorkerUnblockSignals();
  Oid database = InvalidOid;
  std::memcpy(&database, MyBgworkerEntry->bgw_extra, sizeof database);
  BackgroundWorkerInitializeConnectionByOid(database, InvalidOid, 0);
  SetConfigOption("default_transaction_isolation", "read committed", PGC_SUSET, PGC_S_OVERRIDE);
  SetConfigOption("default_transaction_read_only", "off", PGC_SUSET, PGC_S_OVERRIDE);
  // A standby that is away must not hold up the shutdown.
  SetConfigOption("synchronous_commit", "local", PGC_SUSET, PGC_S_OVERRIDE);
  MemoryContextSwitchTo(TopMemoryContext);

  Registry::Vigil& place = registry().vigils[number];
  for (long idle = 0; ShutdownRequestPending == 0 && idle < kIdleMs && !is_in_the_way();) {
    lease(place, GetCurrentTimestamp() + kLeaseMicros);
    rest_for(kWatchMs);
    idle = tables(true).empty() ? idle + kWatchMs : 0;
  }
  if (ShutdownRequestPending != 0) flush_all();
  lease(place, 0);
  if (ShutdownRequestPending != 0) return;
  // Only a report starts another vigil, and none may come.
  for (const Oid relid : tables(true))
    schedule_task(TaskKind::kFlush, relid, GetCurrentTimestamp());
}

}  // namespace

void start_vigil() {
  const TimestampTz now = GetCurrentTimestamp();
  if (!IsUnderPostmaster || IsBinaryUpgrade || !place_to_take(now)) return;
  LWLockAcquire(&registry().lock, LW_EXCLUSIVE);
  if (const std::optional<int> number = place_to_take(now)) {
    registry().vigils[*number].database = MyDatabaseId;
    registry().vigils[*number].until = now + kLeaseMicros;
    BackgroundWorker process = describe_process("lss vigil", "lss_vigil_main");
    process.bgw_main_arg = Int32GetDatum(*number);
    std::memcpy(process.bgw_extra, &MyDatabaseId, sizeof MyDatabaseId);
    // With no slot for it, the next attempt comes when the lease has run out.
    RegisterDynamicBackgroundWorker(&process, nullptr);
  }
  LWLockRelease(&registry().lock);
}

}  // namespace lss

extern "C" __attribute__((visibility("default"))) void lss_vigil_main(Datum place) {
  lss::guarded([place] { lss::keep_vigil(DatumGetInt32(place)); });
}

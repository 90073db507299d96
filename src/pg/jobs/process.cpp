#include "pg/jobs/process.h"

#include "pg/base/check.h"

extern "C" {
#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/pg_database.h"
#include "pgstat.h"
#include "postmaster/interrupt.h"
#include "storage/latch.h"
#include "storage/lock.h"
#include "storage/proc.h"
#include "storage/sinval.h"
#include "utils/guc.h"
#include "utils/syscache.h"
#include "utils/wait_event.h"
}

namespace lss {
namespace {

// DROP DATABASE WITH (FORCE) is refused if its user may not signal every process in the database.
// This changes who may do that, and no right of the process.
void answer_to_database_owner() {
  StartTransactionCommand();
  if (HeapTuple row = SearchSysCacheCopy1(DATABASEOID, ObjectIdGetDatum(MyDatabaseId))) {
    MyProc->roleId = reinterpret_cast<Form_pg_database>(GETSTRUCT(row))->datdba;
  }
  CommitTransactionCommand();
}

}  // namespace

BackgroundWorker describe_process(const char* name, const char* function) {
  BackgroundWorker process{};
  strlcpy(process.bgw_name, name, sizeof process.bgw_name);
  strlcpy(process.bgw_type, name, sizeof process.bgw_type);
  strlcpy(process.bgw_library_name, "$libdir/lss", sizeof process.bgw_library_name);
  strlcpy(process.bgw_function_name, function, sizeof process.bgw_function_name);
  process.bgw_flags = BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION;
  process.bgw_start_time = BgWorkerStart_RecoveryFinished;
  process.bgw_restart_time = BGW_NEVER_RESTART;
  return process;
}

BackgroundWorker describe_restarted_process(const char* name, const char* function) {
  BackgroundWorker process = describe_process(name, function);
  process.bgw_restart_time = 1;
  return process;
}

void connect_process(Oid database, IfClosed if_closed) {
  BackgroundWorkerInitializeConnectionByOid(
      database, InvalidOid, if_closed == IfClosed::kConnect ? BGWORKER_BYPASS_ALLOWCONN : 0);
  override_setting("search_path", kSafePath);
  override_setting("default_transaction_isolation", "read committed");
  override_setting("default_transaction_read_only", "off");
  override_setting("default_transaction_deferrable", "off");
  override_setting("statement_timeout", "0");
  override_setting("lock_timeout", "0");
#if PG_VERSION_NUM >= 170000
  override_setting("transaction_timeout", "0");
#endif
  override_setting("exit_on_error", "off");
  override_setting("zero_damaged_pages", "off");
  if (OidIsValid(database)) answer_to_database_owner();
  MemoryContextSwitchTo(TopMemoryContext);
}

void override_setting(const char* name, const char* setting) {
  SetConfigOption(name, setting, PGC_SUSET, PGC_S_OVERRIDE);
}

void rest_for(long ms) {
  LSS_ASSERT(!IsTransactionOrTransactionBlock());
  WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, ms, PG_WAIT_EXTENSION);
  ResetLatch(MyLatch);
  CHECK_FOR_INTERRUPTS();
  MemoryContext caller = CurrentMemoryContext;
  if (catchupInterruptPending != 0) ProcessCatchupInterrupt();
  if (ConfigReloadPending != 0) {
    ConfigReloadPending = 0;
    ProcessConfigFile(PGC_SIGHUP);
  }
  MemoryContextSwitchTo(caller);
}

bool is_claimed(Oid database) {
  LOCKTAG tag;
  SET_LOCKTAG_OBJECT(tag, InvalidOid, DatabaseRelationId, database, 0);
  if (LockAcquire(&tag, RowExclusiveLock, true, true) == LOCKACQUIRE_NOT_AVAIL) return true;
  LockRelease(&tag, RowExclusiveLock, true);
  return false;
}

ErrorData* error_of(void (*body)(void* state), void* state) {
  MemoryContext caller = CurrentMemoryContext;
  LSS_ASSERT(!IsTransactionOrTransactionBlock());
  ErrorData* volatile error = nullptr;
  PG_TRY();
  {
    guarded([&] { body(state); });
  }
  PG_CATCH();
  {
    HOLD_INTERRUPTS();
    MemoryContextSwitchTo(caller);
    error = CopyErrorData();
    FlushErrorState();
    AbortOutOfAnyTransaction();
    LWLockReleaseAll();  // those taken outside a transaction
    pgstat_report_activity(STATE_IDLE, nullptr);
    RESUME_INTERRUPTS();
  }
  PG_END_TRY();
  // A trigger that was stopped halfway may have left one, and no rollback releases it.
  LockReleaseSession(USER_LOCKMETHOD);
  MemoryContextSwitchTo(caller);
  return error;
}

void log_failure(const char* what, const ErrorData& error, const char* hint) {
  ereport(WARNING, errcode(error.sqlerrcode), errmsg("lss could not %s: %s", what, error.message),
          error.context != nullptr ? errcontext("%s", error.context) : 0, errhint("%s", hint));
}

}  // namespace lss

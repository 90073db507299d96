#include "pg/watch/run/resume.h"

#include "pg/jobs/process.h"
#include "pg/jobs/service.h"
#include "pg/watch/run/definition.h"

extern "C" {
#include "access/heapam.h"
#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/pg_database.h"
#include "postmaster/interrupt.h"
#include "storage/ipc.h"
}

namespace lss {
namespace {

constexpr long kRetryMs = 1000;
constexpr long kSleepMs = 3'600'000;

Vector<Oid> list_databases() {
  Vector<Oid> databases;
  MemoryContext caller = CurrentMemoryContext;
  StartTransactionCommand();
  Relation catalog = table_open(DatabaseRelationId, AccessShareLock);
  TableScanDesc scan = table_beginscan_catalog(catalog, 0, nullptr);
  while (HeapTuple row = heap_getnext(scan, ForwardScanDirection)) {
    auto* form = reinterpret_cast<Form_pg_database>(GETSTRUCT(row));
    if (form->datallowconn && !form->datistemplate && !database_is_invalid_form(form))
      databases.push_back(form->oid);
  }
  table_endscan(scan);
  table_close(catalog, AccessShareLock);
  CommitTransactionCommand();
  MemoryContextSwitchTo(caller);
  return databases;
}

// A process can connect only once, so each database is visited by one of its own.
void visit(Oid database) {
  BackgroundWorker process = describe_process("lss resumer", "lss_resume_database_main");
  process.bgw_main_arg = ObjectIdGetDatum(database);
  process.bgw_notify_pid = MyProcPid;
  BackgroundWorkerHandle* handle = nullptr;
  while (!RegisterDynamicBackgroundWorker(&process, &handle)) {
    if (ShutdownRequestPending != 0) return;
    rest_for(kRetryMs);
  }
  WaitForBackgroundWorkerShutdown(handle);
}

// It stays when it is done, because the postmaster starts only a living process again after a
// crash.
int resume_all() {
  pqsignal(SIGINT, SIG_IGN);
  pqsignal(SIGTERM, SignalHandlerForShutdownRequest);
  pqsignal(SIGHUP, SignalHandlerForConfigReload);
  BackgroundWorkerUnblockSignals();
  connect_process(InvalidOid, IfClosed::kFail);
  for (const Oid database : list_databases()) {
    if (ShutdownRequestPending == 0) visit(database);
  }
  while (ShutdownRequestPending == 0) rest_for(kSleepMs);
  return 0;
}

void resume(Oid database) {
  BackgroundWorkerUnblockSignals();
  connect_process(database, IfClosed::kFail);
  StartTransactionCommand();
  const bool has_watches = !list_watches().empty();
  CommitTransactionCommand();
  if (const char* absence = has_watches ? summon(ServiceKind::kWatcher).absence : nullptr) {
    ereport(WARNING, errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
            errmsg("the watches of database %u have no watcher: %s", database, absence),
            errhint("The next write or lss.sync tries again."));
  }
}

}  // namespace

void register_resumer() {
  if (IsBinaryUpgrade) return;
  BackgroundWorker process = describe_restarted_process("lss resumer", "lss_resume_main");
  RegisterBackgroundWorker(&process);
}

}  // namespace lss

extern "C" __attribute__((visibility("default"))) void lss_resume_main(Datum /*arg*/) {
  proc_exit(lss::guarded(lss::resume_all));
}

extern "C" __attribute__((visibility("default"))) void lss_resume_database_main(Datum database) {
  lss::guarded([database] { lss::resume(DatumGetObjectId(database)); });
}

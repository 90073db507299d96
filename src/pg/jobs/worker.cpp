// Running tasks: in a worker, which does the due ones of one database and kind, or in a service.
#include "pg/base/check.h"
#include "pg/base/sql.h"
#include "pg/jobs/process.h"
#include "pg/jobs/schedule.h"

extern "C" {
#include "access/relation.h"
#include "access/xact.h"
#include "pgstat.h"
#include "storage/lmgr.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"
#include "utils/varlena.h"
}

namespace lss {
namespace {

std::array<TaskHandler, static_cast<std::size_t>(TaskKind::kCount)> handlers{};
bool commit_waits = true;

// Runs a task that has been taken, and releases it.
void run(const Task& task) {
  MemoryContext memory =
      AllocSetContextCreate(CurrentMemoryContext, "lss task", ALLOCSET_DEFAULT_SIZES);
  MemoryContext caller = MemoryContextSwitchTo(memory);
  ErrorData* error = error_of([&] { handlers[static_cast<std::size_t>(task.kind)](task.relid); });
  release_task(error == nullptr);
  if (error != nullptr) ReThrowError(error);
  MemoryContextSwitchTo(caller);
  MemoryContextDelete(memory);
}

void work() {
  // A worker does not stay for ever, so that other databases get their turn.
  constexpr int kMaxTasks = 64;
  pqsignal(SIGTERM, die);
  BackgroundWorkerUnblockSignals();
  std::optional<Task> task = take_first_task();
  if (!task) return;
  connect_process(task->database,
                  task->kind == TaskKind::kFlush ? IfClosed::kConnect : IfClosed::kFail);
  for (int count = 1; task; ++count) {
    run(*task);
    task = count < kMaxTasks ? take_due_task(task->kind, true) : std::nullopt;
  }
}

}  // namespace

void set_task_handler(TaskKind kind, TaskHandler handler) {
  handlers[static_cast<std::size_t>(kind)] = handler;
}

TimestampTz run_due_task(TaskKind kind) {
  if (const std::optional<Task> task = take_due_task(kind, false)) run(*task);
  return next_task_at(kind);
}

void use_stored_search_path(const char* path) {
  List* schemas = NIL;
  SplitIdentifierString(pstrdup(path), ',', &schemas);
  const char* safe = "";
  for (const char* schema : items<char>(schemas)) {
    if (strcmp(schema, "pg_temp") != 0) safe = psprintf("%s%s, ", safe, quote_identifier(schema));
  }
  set_config_option("search_path", psprintf("%spg_temp", safe), PGC_USERSET, PGC_S_SESSION,
                    GUC_ACTION_SAVE, true, 0, false);
}

OwnerScope::OwnerScope(Relation table) {
  GetUserIdAndSecContext(&user_, &context_);
  SetUserIdAndSecContext(table->rd_rel->relowner,
                         context_ | SECURITY_LOCAL_USERID_CHANGE | SECURITY_RESTRICTED_OPERATION);
  settings_level_ = NewGUCNestLevel();
  set_config_option("search_path", kSafePath, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0,
                    false);
}

void OwnerScope::leave() const {
  AtEOXact_GUC(false, settings_level_);
  SetUserIdAndSecContext(user_, context_);
}

void commit_without_waiting() { commit_waits = false; }

Outcome as_owner(Oid relid, LOCKMODE lock, OwnerBody body, void* state, Isolation isolation) {
  MemoryContext caller = CurrentMemoryContext;
  LSS_ASSERT(!IsTransactionOrTransactionBlock());
  SetCurrentStatementStartTimestamp();
  StartTransactionCommand();
  commit_waits = true;
  if (isolation == Isolation::kSerializable) XactIsoLevel = XACT_SERIALIZABLE;
  const bool locked = ConditionalLockRelationOid(relid, lock);
  Relation table = locked ? try_relation_open(relid, NoLock) : nullptr;
  if (table != nullptr) {
    pgstat_report_activity(STATE_RUNNING, psprintf("lss: %s", RelationGetRelationName(table)));
    const OwnerScope owner(table);
    PushActiveSnapshot(GetTransactionSnapshot());
    const char* sql = body(table, state);
    relation_close(table, NoLock);
    if (sql != nullptr) run_sql("%s", sql);
    PopActiveSnapshot();
    owner.leave();
  }
  if (!commit_waits) {
    set_config_option("synchronous_commit", "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_LOCAL,
                      true, 0, false);
  }
  CommitTransactionCommand();
  pgstat_report_activity(STATE_IDLE, nullptr);
  MemoryContextSwitchTo(caller);
  return table != nullptr ? Outcome::kDone : locked ? Outcome::kGone : Outcome::kBusy;
}

}  // namespace lss

extern "C" __attribute__((visibility("default"))) void lss_worker_main(Datum /*arg*/) {
  lss::guarded(lss::work);
}

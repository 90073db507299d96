// The process that does the due tasks of one database and kind.
#include "pg/boundary.h"

#include "pg/shared/schedule.h"
#include "pg/sql.h"

extern "C" {
#include "access/relation.h"
#include "access/xact.h"
#include "pgstat.h"
#include "storage/lmgr.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

constexpr const char* kSafePath = "pg_catalog, pg_temp";

std::array<TaskHandler, static_cast<std::size_t>(TaskKind::kCount)> handlers{};

// The database's owner can give these other defaults.
void override_settings() {
  constexpr std::array<std::pair<const char*, const char*>, 6> kSettings = {{
      {"search_path", kSafePath},
      {"default_transaction_isolation", "read committed"},
      {"default_transaction_read_only", "off"},
      {"statement_timeout", "0"},
      {"lock_timeout", "0"},
      {"zero_damaged_pages", "off"},
  }};
  for (const auto& [name, setting] : kSettings) {
    SetConfigOption(name, setting, PGC_SUSET, PGC_S_OVERRIDE);
  }
}

void work() {
  // A worker does not stay for ever, so that other databases get their turn.
  constexpr int kMaxTasks = 64;
  pqsignal(SIGTERM, die);
  BackgroundWorkerUnblockSignals();
  std::optional<Task> task = take_first_task();
  if (!task) return;
  BackgroundWorkerInitializeConnectionByOid(task->database, InvalidOid, 0);
  override_settings();

  MemoryContext memory =
      AllocSetContextCreate(TopMemoryContext, "lss task", ALLOCSET_DEFAULT_SIZES);
  for (int count = 1; task; ++count) {
    MemoryContextSwitchTo(memory);
    const TaskHandler handler = handlers[static_cast<std::size_t>(task->kind)];
    if (handler != nullptr) handler(task->relid);
    finish_task();
    MemoryContextSwitchTo(memory);
    task = count < kMaxTasks ? take_task_after(*task) : std::nullopt;
    MemoryContextReset(memory);
  }
}

}  // namespace

void set_task_handler(TaskKind kind, TaskHandler handler) {
  handlers[static_cast<std::size_t>(kind)] = handler;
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

Outcome as_owner(Oid relid, LOCKMODE lock, OwnerBody body, void* state) {
  MemoryContext caller = CurrentMemoryContext;
  SetCurrentStatementStartTimestamp();
  StartTransactionCommand();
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
  CommitTransactionCommand();
  pgstat_report_activity(STATE_IDLE, nullptr);
  MemoryContextSwitchTo(caller);
  return table != nullptr ? Outcome::kDone : locked ? Outcome::kGone : Outcome::kBusy;
}

}  // namespace lss

extern "C" __attribute__((visibility("default"))) void lss_worker_main(Datum /*arg*/) {
  lss::guarded(lss::work);
}

#include "pg/write/running_writes.h"

#include "pg/base/boundary.h"
#include "pg/write/row_noter.h"
#include "pg/write/steering.h"

extern "C" {
#include "executor/executor.h"
#include "parser/parsetree.h"
#include "tcop/pquery.h"
}

namespace lss {
namespace {

RunningWrite* innermost = nullptr;

// The next statement that writes this table at this depth of triggers is one of ours.
struct Expected {
  Author author = Author::kUser;
  Oid relid = InvalidOid;
  int depth = 0;
};
Expected expected;

int trigger_depth() { return DatumGetInt32(pg_trigger_depth(nullptr)); }

// Planning an INSERT does not load this library, so on a new connection a function that the
// statement calls may be the first to. This is the client's statement of that moment, if it writes.
const PlannedStmt* unseen_statement = nullptr;
MemoryContext unseen_memory = nullptr;
SubTransactionId unseen_began = InvalidSubTransactionId;

void note_unseen_statement() {
  if (ActivePortal == nullptr || list_length(ActivePortal->stmts) != 1) return;
  const auto* statement = linitial_node(PlannedStmt, ActivePortal->stmts);
  if (statement->resultRelations == NIL) return;
  unseen_statement = statement;
  unseen_memory = ActivePortal->portalContext;
  unseen_began = ActivePortal->activeSubid;
}

// It goes last, as the outermost.
void list_unseen_write(Oid relid) {
  bool writes = false;
  for (int i = 0; i < list_length(unseen_statement->resultRelations); ++i) {
    writes |= rt_fetch(list_nth_int(unseen_statement->resultRelations, i), unseen_statement->rtable)
                  ->relid == relid;
  }
  RunningWrite** link = &innermost;
  for (; *link != nullptr; link = &(*link)->outer) {
    if ((*link)->node == nullptr && (*link)->relid == relid) return;
  }
  if (!writes) return;
  MemoryContext caller = MemoryContextSwitchTo(unseen_memory);
  *link = make<RunningWrite>(RunningWrite{.relid = relid, .began = unseen_began});
  MemoryContextSwitchTo(caller);
}

// Null for the unseen one.
const EState* statement_of(const RunningWrite& write) {
  return write.node == nullptr ? nullptr : write.node->ps.state;
}

void unlist(const EState* statement) {
  for (RunningWrite** link = &innermost; *link != nullptr;) {
    if (statement_of(**link) == statement) {
      *link = (*link)->outer;
    } else {
      link = &(*link)->outer;
    }
  }
}

// Spares other tables a look into the cache.
bool may_be_tracked(const ResultRelInfo& target) {
  return target.ri_TrigDesc != nullptr && target.ri_TrigDesc->trig_delete_after_row &&
         target.ri_RelationDesc->rd_rel->relkind == RELKIND_RELATION;
}

// In the statement's memory context.
RunningWrite& list_write(ModifyTableState* node, Oid relid) {
  auto* write = make<RunningWrite>(RunningWrite{.relid = relid, .node = node, .outer = innermost});
  // For a statement that ends in an error.
  const auto forget = [](void* statement) { unlist(static_cast<EState*>(statement)); };
  MemoryContextRegisterResetCallback(
      CurrentMemoryContext,
      make<MemoryContextCallback>(MemoryContextCallback{forget, node->ps.state, nullptr}));
  innermost = write;
  return *write;
}

void list_writes_of(PlanState* node) {
  if (!IsA(node, ModifyTableState)) return;
  auto* modify = castNode(ModifyTableState, node);
  for (ResultRelInfo& target : std::span(modify->resultRelInfo, modify->mt_nrels)) {
    const Oid relid = RelationGetRelid(target.ri_RelationDesc);
    const Tracking* tracking = may_be_tracked(target) ? tracking_of(relid) : nullptr;
    if (tracking == nullptr || !tracking->is_usable()) continue;

    MemoryContext caller = MemoryContextSwitchTo(node->state->es_query_cxt);
    RunningWrite& write = list_write(modify, relid);
    if (expected.relid == relid && expected.depth == trigger_depth()) {
      write.author = std::exchange(expected, {}).author;
    }
    if (write.changes_rows()) note_rows_as_written(write, *tracking, target);
    MemoryContextSwitchTo(caller);
  }
}

ExecutorRun_hook_type previous_run = nullptr;
ExecutorFinish_hook_type previous_finish = nullptr;
ExecutorEnd_hook_type previous_end = nullptr;

// Not when the executor starts: it may be only then that a call of lss.report loads this library.
// The further arguments differ between versions.
template <class... Rest>
void run_executor(QueryDesc* query, Rest... rest) {
  const ExecutorRun_hook_type run = previous_run != nullptr ? previous_run : standard_ExecutorRun;
  if (query->plannedstmt->resultRelations == NIL) return run(query, rest...);
  if (query->plannedstmt == unseen_statement) unseen_statement = nullptr;
  if (!query->already_executed) {
    guarded([&] {
      list_writes_of(query->planstate);
      for (PlanState* node : items<PlanState>(query->estate->es_auxmodifytables)) {
        list_writes_of(node);
      }
    });
  }
  with_steering(query->estate->es_opened_result_relations, [&] { run(query, rest...); });
}

void run_what_waits_for(const EState* statement) {
  List* waiting = NIL;
  for (const RunningWrite* write = innermost; write != nullptr; write = write->outer) {
    if (statement_of(*write) == statement && write->postponed != nullptr) {
      waiting = lcons(write->postponed, waiting);
    }
  }
  unlist(statement);
  for (AfterStatement* work : items<AfterStatement>(waiting)) {
    guarded([work] { work->run(); });
  }
}

void finish_executor(QueryDesc* query) {
  (previous_finish != nullptr ? previous_finish : standard_ExecutorFinish)(query);
  if (innermost != nullptr) run_what_waits_for(query->estate);
}

// The library may have been loaded as late as in the unseen statement's ExecutorFinish.
void end_executor(QueryDesc* query) {
  if (query->plannedstmt == unseen_statement) {
    unseen_statement = nullptr;
    run_what_waits_for(nullptr);
  }
  (previous_end != nullptr ? previous_end : standard_ExecutorEnd)(query);
}

void at_end_of_transaction(XactEvent event, void* /*arg*/) {
  const bool commits = event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE;
  for (const RunningWrite* write = innermost; commits && write != nullptr; write = write->outer) {
    if (write->postponed != nullptr)
      elog(ERROR, "reports are still waiting for a statement to end");
  }
  innermost = nullptr;
  unseen_statement = nullptr;
}

// A statement that fails within a cursor or a function can keep its memory for a while.
void forget_aborted(SubTransactionId from) {
  if (unseen_began >= from) unseen_statement = nullptr;
  for (RunningWrite** link = &innermost; *link != nullptr;) {
    if ((*link)->began >= from) {
      *link = (*link)->outer;
      continue;
    }
    if ((*link)->postponed != nullptr) (*link)->postponed->forget_from(from);
    link = &(*link)->outer;
  }
}

}  // namespace

void install_write_hooks() {
  previous_run = ExecutorRun_hook;
  ExecutorRun_hook = run_executor;
  previous_finish = std::exchange(ExecutorFinish_hook, finish_executor);
  previous_end = std::exchange(ExecutorEnd_hook, end_executor);
  note_unseen_statement();
  RegisterXactCallback(at_end_of_transaction, nullptr);
  RegisterSubXactCallback(
      [](SubXactEvent event, SubTransactionId own, SubTransactionId /*parent*/, void* /*arg*/) {
        if (event == SUBXACT_EVENT_ABORT_SUB) forget_aborted(own);
      },
      nullptr);
}

RunningWrite* write_to_wait_for(Oid relid) {
  if (unseen_statement != nullptr) list_unseen_write(relid);
  RunningWrite* found = nullptr;
  for (RunningWrite* write = innermost; write != nullptr; write = write->outer) {
    // Once one report waits, those of the statement's AFTER triggers line up behind it.
    if (write->relid == relid && (!write->has_written_all() || write->postponed != nullptr)) {
      if (found == nullptr || found->postponed == nullptr) found = write;
    }
  }
  return found;
}

bool has_rows_left_to_change(Oid relid) {
  for (const RunningWrite* write = innermost; write != nullptr; write = write->outer) {
    if (write->relid == relid && write->changes_rows() && !write->has_written_all()) return true;
  }
  return false;
}

const RunningWrite* innermost_write(Oid relid) {
  const RunningWrite* write = innermost;
  while (write != nullptr && write->relid != relid) write = write->outer;
  return write != nullptr && write->node != nullptr ? write : nullptr;
}

bool is_check_option(const Node* condition) {
  for (const RunningWrite* write = innermost; write != nullptr; write = write->outer) {
    if (write->node == nullptr) continue;
    for (auto* option : items<WithCheckOption>(write->node->resultRelInfo->ri_WithCheckOptions)) {
      if (list_member_ptr(castNode(List, option->qual), condition)) return true;
    }
  }
  return false;
}

void run_after(ModifyTableState* node, AfterStatement& work) {
  MemoryContext caller = MemoryContextSwitchTo(node->ps.state->es_query_cxt);
  list_write(node, InvalidOid).postponed = &work;
  MemoryContextSwitchTo(caller);
}

void write_as(Author author, Oid relid, void (*write)(void* state), void* state) {
  const Expected outer = std::exchange(expected, {author, relid, trigger_depth()});
  PG_TRY();
  {
    guarded([&] { write(state); });
  }
  PG_FINALLY();
  { expected = outer; }
  PG_END_TRY();
}

}  // namespace lss

#include "pg/jobs/courtesy.h"

#include "pg/base/boundary.h"
#include "pg/base/check.h"
#include "pg/catalog/attachment.h"

extern "C" {
#include "access/xact.h"
#include "access/xlog.h"
#include "catalog/pg_class_d.h"
#include "executor/executor.h"
#include "storage/lock.h"
#include "tcop/utility.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// A background transaction takes a millisecond, unless a trigger is slow.
constexpr int kLongestWaitOfStatementMs = 250;
constexpr long kShortestNapMicros = 50;
constexpr long kLongestNapMicros = 5000;

// A flag is a lock in a mode that does not conflict with itself, so raising one never waits, and an
// error or the transaction's end lowers it. Each side raises its own flag before it looks at the
// other's, so at least one of them sees the other.

enum class Flag : std::uint16_t {  // beyond any column number, which other locks on tables use
  kSkipping = 0xFF01,              // a statement with SKIP LOCKED or NOWAIT is running
  kBackground,                     // a background transaction is updating rows
};

LOCKTAG tag_of(Flag flag, Oid relid) {
  LOCKTAG tag;
  SET_LOCKTAG_OBJECT(tag, MyDatabaseId, RelationRelationId, relid, static_cast<uint16>(flag));
  return tag;
}

void raise_flag(Flag flag, Oid relid) {
  const LOCKTAG tag = tag_of(flag, relid);
  LockAcquire(&tag, AccessShareLock, false, false);
}

void lower_flag(Flag flag, Oid relid) {
  const LOCKTAG tag = tag_of(flag, relid);
  LockRelease(&tag, AccessShareLock, false);
}

// One of the other transactions that have raised it.
std::optional<VirtualTransactionId> holder_of(Flag flag, Oid relid) {
  const LOCKTAG tag = tag_of(flag, relid);
  int count = 0;
  VirtualTransactionId* holders = GetLockConflicts(&tag, AccessExclusiveLock, &count);
  const auto holder = count > 0 ? std::optional(holders[0]) : std::nullopt;
  pfree(holders);
  return holder;
}

// Sleeps a little longer each time.
class Napper {
 public:
  void nap() {
    pg_usleep(micros_);
    micros_ = std::min(micros_ + micros_ / 4, kLongestNapMicros);
    CHECK_FOR_INTERRUPTS();
  }

 private:
  long micros_ = kShortestNapMicros;
};

void let_background_finish(Oid relid) {
  const std::optional<VirtualTransactionId> first = holder_of(Flag::kBackground, relid);
  if (!first) return;
  const TimestampTz start = GetCurrentTimestamp();
  for (Napper napper;
       !TimestampDifferenceExceeds(start, GetCurrentTimestamp(), kLongestWaitOfStatementMs);) {
    napper.nap();
    const std::optional<VirtualTransactionId> holder = holder_of(Flag::kBackground, relid);
    // A flush that has run out of patience begins its next transaction regardless.
    if (!holder || !VirtualTransactionIdEquals(*holder, *first)) return;
  }
}

// Runs part of a statement with the flags of the attached tables whose locked rows it would skip.
template <class Body>
void with_skipping_flags(const QueryDesc& query, Body body) {
  const auto for_each_table = [&](auto act) {
    for (const PlanRowMark* mark : items<PlanRowMark>(query.plannedstmt->rowMarks)) {
      const ExecRowMark* state = query.estate->es_rowmarks[mark->rti - 1];
      if (mark->waitPolicy != LockWaitBlock && state != nullptr && state->relation != nullptr) {
        act(state->relation);
      }
    }
  };
  if (query.estate->es_rowmarks == nullptr || RecoveryInProgress()) return body();
  List* flagged = NIL;
  guarded([&] {
    for_each_table([&](Relation table) {
      if (attachments_of(table).all.empty()) return;
      flagged = lappend_oid(flagged, RelationGetRelid(table));
      raise_flag(Flag::kSkipping, RelationGetRelid(table));
      let_background_finish(RelationGetRelid(table));
    });
  });
  body();
  for (int i = 0; i < list_length(flagged); ++i) {
    lower_flag(Flag::kSkipping, list_nth_oid(flagged, i));
  }
  list_free(flagged);
}

// Transactions that have outlasted this process's patience once, as that of pg_dump would.
Vector<SnapshotHolder>& outwaited() {
  static Vector<SnapshotHolder>* known = nullptr;
  if (known == nullptr) {
    MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);
    known = make<Vector<SnapshotHolder>>();
    MemoryContextSwitchTo(caller);
  }
  return *known;
}

bool has_ended(const SnapshotHolder& holder) {
  return snapshot_holder(holder.connection) != holder;
}

ExecutorStart_hook_type previous_start = nullptr;
ExecutorRun_hook_type previous_run = nullptr;
ExecutorFinish_hook_type previous_finish = nullptr;
ProcessUtility_hook_type previous_utility = nullptr;

// COPY, DO and most other utility statements take a snapshot without starting the executor. Posting
// after BEGIN and SET TRANSACTION also covers a snapshot that is taken by no statement at all, as
// when a driver prepares one.
void process_utility(PlannedStmt* statement, const char* text, bool read_only_tree,
                     ProcessUtilityContext context, ParamListInfo parameters,
                     QueryEnvironment* environment, DestReceiver* receiver,
                     QueryCompletion* completion) {
  const bool may_set_level =
      IsA(statement->utilityStmt, TransactionStmt) || IsA(statement->utilityStmt, VariableSetStmt);
  if (!may_set_level) post_isolation_level();
  (previous_utility != nullptr ? previous_utility : standard_ProcessUtility)(
      statement, text, read_only_tree, context, parameters, environment, receiver, completion);
  if (may_set_level) post_isolation_level();
}

void start_executor(QueryDesc* query, int flags) {
  post_isolation_level();
  (previous_start != nullptr ? previous_start : standard_ExecutorStart)(query, flags);
}

// The further arguments differ between versions.
template <class... Rest>
void run_executor(QueryDesc* query, Rest... rest) {
  with_skipping_flags(*query, [&] {
    (previous_run != nullptr ? previous_run : standard_ExecutorRun)(query, rest...);
  });
}

// This runs the modifying parts of a WITH clause that nobody has read.
void finish_executor(QueryDesc* query) {
  const ExecutorFinish_hook_type finish =
      previous_finish != nullptr ? previous_finish : standard_ExecutorFinish;
  if (!query->plannedstmt->hasModifyingCTE) return finish(query);
  with_skipping_flags(*query, [&] { finish(query); });
}

}  // namespace

void install_courtesy() {
  previous_start = std::exchange(ExecutorStart_hook, start_executor);
  previous_run = ExecutorRun_hook;
  ExecutorRun_hook = run_executor;
  previous_finish = std::exchange(ExecutorFinish_hook, finish_executor);
  previous_utility = std::exchange(ProcessUtility_hook, process_utility);
}

Courtesy::Courtesy(Oid relid, std::int64_t patience) : relid_(relid), patience_(patience) {
  std::erase_if(outwaited(), has_ended);
  for (int connection = 0; connection < MaxConnections; ++connection) {
    const std::optional<SnapshotHolder> holder = snapshot_holder(connection);
    if (holder && !level_of(*holder) && std::ranges::count(outwaited(), *holder) == 0) {
      strangers_.push_back(*holder);
    }
  }
}

bool Courtesy::is_anybody_in_the_way() {
  std::erase_if(strangers_, [](const SnapshotHolder& it) { return has_ended(it) || level_of(it); });
  return !strangers_.empty() || has_posted_transaction(XACT_REPEATABLE_READ) ||
         holder_of(Flag::kSkipping, relid_);
}

bool Courtesy::await_turn() {
  LSS_ASSERT(!IsTransactionOrTransactionBlock());
  TimestampTz last = GetCurrentTimestamp();
  for (Napper napper; is_anybody_in_the_way();) {
    if (!has_patience()) {
      if (strangers_.empty()) return false;
      outwaited().insert(outwaited().end(), strangers_.begin(), strangers_.end());
      strangers_.clear();
      continue;
    }
    napper.nap();
    const TimestampTz now = GetCurrentTimestamp();
    patience_ -= std::max<std::int64_t>(now - std::exchange(last, now), 1);
  }
  return true;
}

bool Courtesy::announce() const {
  raise_flag(Flag::kBackground, relid_);
  return !holder_of(Flag::kSkipping, relid_);
}

}  // namespace lss

// lss.sync, and the rows of the view lss.watches.
#include "pg/base/boundary.h"

#include "pg/base/results.h"
#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/jobs/service.h"
#include "pg/watch/feed/backlog_table.h"
#include "pg/watch/feed/journal.h"
#include "pg/watch/run/definition.h"
#include "pg/watch/run/watcher.h"

extern "C" {
#include "access/table.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "optimizer/optimizer.h"
#include "storage/latch.h"
#include "storage/lmgr.h"
#include "tcop/utility.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"
}

namespace lss {
namespace {

using watch::kA;
using watch::kB;

constexpr int kAbsenceMs = 5000;
constexpr int kRecheckMs = 20;
constexpr int kBehindMs = 10'000;

void await_time(TimestampTz time) {
  constexpr long kMostMs = 1000;
  for (TimestampTz now = GetCurrentTimestamp(); now < time; now = GetCurrentTimestamp()) {
    WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH,
              std::min(TimestampDifferenceMilliseconds(now, time), kMostMs), PG_WAIT_EXTENSION);
    ResetLatch(MyLatch);
    CHECK_FOR_INTERRUPTS();
  }
}

[[noreturn]] void refuse_sync(int code, Oid watch, const char* reason, const char* hint) {
  ereport(ERROR, errcode(code),
          errmsg("cannot sync the watch \"%s\": %s", get_rel_name(watch), reason),
          errhint("%s", hint));
}

bool holds_lock(Oid relid, LOCKMODE weakest) {
  LOCKTAG tag;
  SET_LOCKTAG_RELATION(tag, MyDatabaseId, relid);
  for (LOCKMODE mode = weakest; mode <= AccessExclusiveLock; ++mode) {
#if PG_VERSION_NUM >= 170000
    if (LockHeldByMe(&tag, mode, false)) return true;
#else
    if (LockHeldByMe(&tag, mode)) return true;
#endif
  }
  return false;
}

// The server's search for deadlocks knows nothing of our wait for the watcher. Any circle of waits
// through it has somebody who waits for us, or else the watcher has not even joined the queue.
bool may_be_in_watchers_way(const Definition& it) {
  return holds_lock(it.watch, ShareLock) || holds_lock(it.settings.events, ShareLock) ||
         holds_lock(it.settings.state, ShareLock) ||
         holds_lock(it.sides[kA].relid, AccessExclusiveLock) ||
         holds_lock(it.sides[kB].relid, AccessExclusiveLock) ||
         !query_value(psprintf("SELECT 1 FROM pg_catalog.pg_lock_status() WHERE NOT granted AND"
                               " %d OPERATOR(pg_catalog.=) ANY (pg_catalog.pg_blocking_pids(pid))",
                               MyProcPid))
              .isnull;
}

bool is_new(Oid relid) {
  Relation table = table_open(relid, NoLock);
  const bool created_now = table->rd_createSubid != InvalidSubTransactionId;
  table_close(table, NoLock);
  return created_now;
}

void await_answer(const Definition& definition, TimestampTz until) {
  const Oid watch = definition.watch;
  std::uint64_t ticket = 0;
  for (TimestampTz present = GetCurrentTimestamp(), now = present;; now = GetCurrentTimestamp()) {
    AcceptInvalidationMessages();
    if (get_rel_name(watch) == nullptr) {
      ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT), errmsg("the watch has been removed"),
              errhint("lss.watches lists the watches."));
    }
    const char* absence = summon(ServiceKind::kWatcher).absence;
    if (absence == nullptr) present = now;
    if (TimestampDifferenceExceeds(present, now, kAbsenceMs)) {
      refuse_sync(ERRCODE_INSUFFICIENT_RESOURCES, watch,
                  psprintf("the database has no watcher: %s", absence),
                  "Its changes wait in the backlog meanwhile.");
    }
    Channel::Status status;
    const bool asks = ticket == 0;
    Channels::with(watch, [&](Channel& channel) {
      if (asks) channel.asked = ticket = channel.take_ticket();
      channel.until = std::max(channel.until, until);
      status = channel.status;
    });
    if (asks) {
      Channels::get().is_awaited = true;
      wake(ServiceKind::kWatcher);
    }
    if (ticket != 0 && status.answered >= ticket) break;
    if (ticket != 0 && status.failure != 0 && status.failed >= ticket) {
      if (status.failure != ERRCODE_LOCK_NOT_AVAILABLE) {
        refuse_sync(status.failure, watch, status.problem.data(),
                    "Its changes wait in the backlog, and it goes on once this is mended.");
      }
      if (may_be_in_watchers_way(definition)) {
        refuse_sync(ERRCODE_OBJECT_IN_USE, watch,
                    "it waits for a lock, and this transaction holds one that is wanted",
                    "Commit first.");
      }
    }
    // The first call only joins the sleepers, so no news is missed.
    ConditionVariableTimedSleep(&Channels::get().news, kRecheckMs, PG_WAIT_EXTENSION);
  }
  ConditionVariableCancelSleep();
}

NullableDatum column_name(Oid relid, const Var* column) {
  const char* name = column == nullptr ? nullptr : get_attname(relid, column->varattno, true);
  return name_value(name);
}

NullableDatum condition_text(const Definition::Side& of) {
  if (of.condition == nullptr) return kNull;
  return text_value(deparse_expression(reinterpret_cast<Node*>(of.condition),
                                       deparse_context_for(get_rel_name(of.relid), of.relid), false,
                                       false));
}

NullableDatum same_names(const Definition::Side& of) {
  Vector<const char*> names;
  for (const Var* var : items<Var>(pull_var_clause(reinterpret_cast<Node*>(of.same), 0))) {
    names.push_back(get_attname(of.relid, var->varattno, false));
  }
  return names.empty() ? kNull : text_array(names);
}

// Without an evaluator to ask, as on a standby, the tables tell.
Channel::Status status_of(const Definition& definition) {
  Channel::Status status;
  if (!RecoveryInProgress())
    Channels::with(definition.watch, [&](Channel& channel) { status = channel.status; });
  if (status.is_loaded) return status;
  const auto number = [](Oid relid, const char* what) {
    return may_read(relid)
               ? DatumGetInt64(query_value(psprintf("SELECT coalesce(%s, 0) FROM ONLY %s", what,
                                                    table_sql(relid)))
                                   .value)
               : -1;
  };
  status.pairs = number(definition.watch, "pg_catalog.count(*)");
  status.seq = std::max(number(definition.settings.events, "pg_catalog.max(seq)::bigint"),
                        number(definition.settings.state, "pg_catalog.max(seq)::bigint"));
  status.backlog = status.oldest = 0;
  BacklogTable table(AccessShareLock);
  table.read(definition.watch, 0, BacklogTable::kLastXid, [&](const BacklogTable::Row& row) {
    if (row.seal && status.backlog++ == 0) status.oldest = row.seal->made;
  });
  table.close();
  return status;
}

const char* problem_of(const Definition& definition, const Channel::Status& status) {
  if (status.problem[0] != '\0') return status.problem.data();
  if (RecoveryInProgress() || !definition.settings.is_auto || status.oldest == 0) return nullptr;
  if (const char* absence = status.is_loaded ? nullptr : summon(ServiceKind::kWatcher).absence) {
    return psprintf("the database has no watcher: %s", absence);
  }
  return TimestampDifferenceExceeds(status.oldest, GetCurrentTimestamp(), kBehindMs)
             ? "it is behind its writers"
             : nullptr;
}

void describe(const Definition& it, Results& results) {
  const WatchSettings& settings = it.settings;
  const Channel::Status status = status_of(it);
  const char* problem = problem_of(it, status);
  const bool within = settings.k == 0;
  const auto when = [](bool is_set, NullableDatum given) { return is_set ? given : kNull; };
  const auto count = [&](std::int64_t number) {
    return when(number >= 0, value(Int64GetDatum(number)));
  };
  const auto& [a, b] = it.sides;
  results.add(
      {text_value(get_rel_name(it.watch)),
       text_value(within ? "within" : "nearest"),
       value(ObjectIdGetDatum(a.relid)),
       value(ObjectIdGetDatum(b.relid)),
       when(!settings.courses[kA], column_name(a.relid, a.shape)),
       when(!settings.courses[kB], column_name(b.relid, b.shape)),
       when(settings.courses[kA], column_name(a.relid, a.shape)),
       when(settings.courses[kB], column_name(b.relid, b.shape)),
       condition_text(a),
       condition_text(b),
       same_names(a),
       column_name(a.relid, it.time),
       when(within, real_value(settings.distance)),
       when(!within, value(Int32GetDatum(settings.k))),
       when(settings.max_distance.has_value(), real_value(settings.max_distance.value_or(0))),
       when(settings.dwell > 0, interval_value(settings.dwell)),
       when(settings.margin > 0, real_value(settings.margin)),
       value(BoolGetDatum(settings.crossings)),
       when(settings.expire > 0, interval_value(settings.expire)),
       interval_value(settings.keep),
       value(BoolGetDatum(settings.is_auto)),
       count(status.pairs),
       count(status.seq),
       count(status.backlog),
       interval_value(status.oldest == 0
                          ? 0
                          : std::max<std::int64_t>(GetCurrentTimestamp() - status.oldest, 0)),
       when(status.is_loaded, value(Int64GetDatum(status.memory))),
       problem == nullptr ? kNull : text_value(problem)});
}

}  // namespace

LSS_FUNCTION(lss_sync) {
  PreventCommandDuringRecovery("lss.sync()");
  require_argument(fcinfo, 1, "until");
  const TimestampTz until = PG_GETARG_TIMESTAMPTZ(1);
  const Definition& definition = lock_watch(fcinfo);
  const Oid watch = definition.watch;
  const WatchSettings& settings = definition.settings;
  // To move the clock is to make events.
  if (settings.is_auto ? !definition.is_visible() : !owns_table(watch, GetUserId())) {
    refuse_sync(ERRCODE_INSUFFICIENT_PRIVILEGE, watch, "permission denied",
                "It needs SELECT on the pairs or the events, and without auto, to own the watch.");
  }
  if (is_watcher()) {
    refuse_sync(ERRCODE_OBJECT_IN_USE, watch, "the watcher would wait for itself",
                "Do not call lss.sync from a trigger on a watch's tables.");
  }
  if (TIMESTAMP_NOT_FINITE(until))
    refuse_sync(ERRCODE_INVALID_PARAMETER_VALUE, watch, "until is not finite", "Give a time.");
  // Its tables have been locked since it found its first pairs.
  if (is_new(watch)) {
    if (until <= std::max(settings.start, GetCurrentTransactionStartTimestamp())) PG_RETURN_VOID();
    refuse_sync(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE, watch,
                "its clock cannot move before it is committed", "Commit first.");
  }
  end_call();
  // A statement that queued behind this lock would have the watcher queue behind it.
  UnlockRelationOid(watch, AccessShareLock);
  if (settings.is_auto) await_time(until);
  await_answer(definition, until);
  PG_RETURN_VOID();
}

// A watch that is being made or removed is left out.
LSS_FUNCTION(lss_list_watches) {
  Results results(fcinfo);
  for (const Oid watch : list_watches()) {
    if (!ConditionalLockRelationOid(watch, AccessShareLock)) continue;
    const Definition* definition = get_rel_name(watch) == nullptr ? nullptr : Definition::of(watch);
    if (definition != nullptr && definition->is_visible()) describe(*definition, results);
  }
  return 0;
}

}  // namespace lss

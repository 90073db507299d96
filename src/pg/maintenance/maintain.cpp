// lss.maintain and lss.maintain_patiently: an examination by hand, in the caller's transaction.
#include "pg/base/boundary.h"

#include "pg/activity/activity.h"
#include "pg/base/results.h"
#include "pg/catalog/citus.h"
#include "pg/catalog/settings.h"
#include "pg/catalog/targets.h"
#include "pg/jobs/tasks.h"
#include "pg/maintenance/background.h"
#include "pg/maintenance/examine.h"
#include "pg/maintenance/movable.h"
#include "pg/maintenance/shards.h"

extern "C" {
#include "access/relation.h"
#include "access/xact.h"
#include "commands/tablecmds.h"
#include "storage/lock.h"
#include "tcop/utility.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// Moved rows stay locked until the caller commits. So the call ends soon after somebody has begun
// to wait for one, and leaves the rest to the next.
class Waiters {
 public:
  bool must_stop() {
    constexpr int kGraceMs = 100;
    if (waited_since_ == 0 &&
        (is_awaited(GetCurrentTransactionIdIfAny()) || is_awaited(GetTopTransactionIdIfAny()))) {
      waited_since_ = GetCurrentTimestamp();
    }
    return waited_since_ != 0 &&
           TimestampDifferenceExceeds(waited_since_, GetCurrentTimestamp(), kGraceMs);
  }

 private:
  static bool is_awaited(TransactionId transaction) {
    if (!TransactionIdIsValid(transaction)) return false;
    LOCKTAG tag;
    SET_LOCKTAG_TRANSACTION(tag, transaction);
    return LockHasWaiters(&tag, ExclusiveLock, false);
  }

  TimestampTz waited_since_ = 0;
};

void move_rows(Relation table, AttrNumber iv, Sweep& sweep, Waiters& waiters) {
  if (sweep.is_done()) return;
  if (!may_move_in_this_transaction()) {
    ereport(
        WARNING, errcode(ERRCODE_WARNING),
        errmsg("the rows of \"%s\" are not moved while a serializable transaction is open",
               RelationGetRelationName(table)),
        errhint(
            "Call lss.maintain in a SERIALIZABLE transaction, or leave the table to the worker."));
    return;
  }
  // The examination may have stored a new layout.
  const Attachment& attachment = *attachment_at(table, iv);
  MemoryContext batch =
      AllocSetContextCreate(CurrentMemoryContext, "lss batch", ALLOCSET_DEFAULT_SIZES);
  MemoryContext caller = MemoryContextSwitchTo(batch);
  while (!sweep.is_done() && !waiters.must_stop()) {
    sweep_batch(table, attachment, sweep);
    MemoryContextReset(batch);
  }
  MemoryContextSwitchTo(caller);
  if (sweep.is_done()) Activity::of(attachment.relid, iv).moves_are_put_off = false;
}

Vector<Event> maintain(Relation table, AttrNumber iv, Pace pace, Waiters& waiters) {
  const Oid relid = RelationGetRelid(table);
  // A deferred check of a foreign key is skipped if its row has been replaced.
  CheckTableNotInUse(table, "maintain");
  lock_history(relid, iv, true);
  const Attachment* attachment = attachment_at(table, iv);
  if (attachment == nullptr) return {};

  const OwnerScope owner(table);
  CommandCounterIncrement();
  PushCopiedSnapshot(GetTransactionSnapshot());
  Examination examination = examine(table, *attachment, pace);
  move_rows(table, iv, examination.sweep, waiters);
  PopActiveSnapshot();
  CommandCounterIncrement();
  owner.leave();

  if (examination.sweep.moved > 0) {
    examination.events.push_back(examination.sweep_event());
    log_events(relid, iv, std::span(&examination.events.back(), 1));
  }
  if (!examination.events.empty() && Settings::of(*attachment).automatic)
    ask_for_examination(relid);
  resume_attaching(*attachment);
  return std::move(examination.events);
}

void maintain_targets(FunctionCallInfo fcinfo, const char* function, Pace pace) {
  PreventCommandIfReadOnly(function);
  PreventCommandIfParallelMode(function);
  Results results(fcinfo);
  Waiters waiters;
  MemoryContext memory =
      AllocSetContextCreate(CurrentMemoryContext, "lss maintain", ALLOCSET_DEFAULT_SIZES);
  for (const Target& target : targets_of_call(fcinfo, Right::kOwn, RowExclusiveLock)) {
    if (waiters.must_stop()) break;
    MemoryContext caller = MemoryContextSwitchTo(memory);
    Relation table = relation_open(target.relid, NoLock);
    Vector<Event>& events = *make<Vector<Event>>();
    if (!is_distributed(target.relid)) {
      events = maintain(table, target.iv, pace, waiters);
    } else if (const Attachment* attachment = attachment_at(table, target.iv)) {
      maintain_shards(*attachment, function, results);
    }
    for (const Event& event : events) {
      // Under FORCE ROW LEVEL SECURITY not even the owner is told of all rows.
      const bool told = may_see_layers(target.relid);
      results.add({value(ObjectIdGetDatum(target.relid)), text_value(event.action),
                   told ? event.layer_value() : kNull, told ? event.rows_value() : kNull,
                   told ? text_value(event.reason) : kNull});
    }
    relation_close(table, NoLock);
    MemoryContextSwitchTo(caller);
    MemoryContextReset(memory);
  }
}

}  // namespace

LSS_FUNCTION(lss_maintain) {
  maintain_targets(fcinfo, "lss.maintain", Pace::kAtOnce);
  PG_RETURN_VOID();
}

LSS_FUNCTION(lss_maintain_patiently) {
  maintain_targets(fcinfo, "lss.maintain_patiently", Pace::kPatient);
  PG_RETURN_VOID();
}

}  // namespace lss

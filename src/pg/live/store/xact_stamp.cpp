#include "pg/live/store/xact_stamp.h"

extern "C" {
#include "access/xact.h"
#include "storage/procarray.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

TransactionId oldest_logged_xid() {
#if PG_VERSION_NUM >= 170000
  return TransamVariables->oldestClogXid;
#else
  return ShmemVariableCache->oldestClogXid;
#endif
}

}  // namespace

std::uint64_t widen(TransactionId xid) {
  if (!TransactionIdIsNormal(xid)) return xid;
  const std::uint64_t next = U64FromFullTransactionId(ReadNextFullTransactionId());
  return next + static_cast<std::int32_t>(xid - static_cast<TransactionId>(next));
}

Viewpoint::Viewpoint(Snapshot snapshot) : snapshot(snapshot), xmin(widen(snapshot->xmin)) {}

XactStamp::XactStamp(TransactionId xid, CommandId command)
    : xid_(xid),
      epoch_(widen(xid) >> 32U),
      committed_(!TransactionIdIsNormal(xid)),
      command_(command) {}

XactStamp XactStamp::this_command() {
  return {GetCurrentTransactionId(), GetCurrentCommandId(true)};
}

// Every background flush looks up and remembers the outcome of all stamps, long before the commit
// log is truncated. Should it be too late, the answer is "committed": a position then counts as
// ended, and the table wins.
bool XactStamp::did_commit() const {
  if (committed_) return true;
  if (!TransactionIdPrecedes(xid_, oldest_logged_xid())) return TransactionIdDidCommit(xid_);
  return true;
}

XactStamp::Fate XactStamp::settle() {
  if (!is_set()) return Fate::kNone;
  if (committed_) return Fate::kCommitted;
  if (TransactionIdIsCurrentTransactionId(xid_)) return Fate::kOwn;
  if (TransactionIdIsInProgress(xid_)) return Fate::kRunning;
  committed_ = did_commit();
  if (committed_) return Fate::kCommitted;
  *this = {};
  return Fate::kAborted;
}

bool XactStamp::seen_from(const Viewpoint& viewpoint) const {
  if (!is_set()) return false;
  if (!committed_ && TransactionIdIsCurrentTransactionId(xid_)) {
    return command_ < viewpoint.snapshot->curcid;
  }
  return (full() < viewpoint.xmin || !XidInMVCCSnapshot(xid_, viewpoint.snapshot)) && did_commit();
}

}  // namespace lss

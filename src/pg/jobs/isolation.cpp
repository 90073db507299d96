#include "pg/jobs/isolation.h"

#include "pg/jobs/memory.h"

extern "C" {
#include "access/xact.h"
#include "storage/predicate_internals.h"
#include "storage/proc.h"
}

namespace lss {
namespace {

struct PostedLevel {
  int pid;  // so that a later connection in this place is not taken for the same
  int level;

  bool operator==(const PostedLevel&) const = default;
};

std::atomic<PostedLevel>& posted_level(int connection) {
  static_assert(std::atomic<PostedLevel>::is_always_lock_free);
  void* all = shared_root(Root::kIsolationLevels, MaxConnections * sizeof(std::atomic<PostedLevel>),
                          [](void* /*zeroed*/) {});
  return static_cast<std::atomic<PostedLevel>*>(all)[connection];
}

// The processes of clients come first.
int own_connection() { return static_cast<int>(MyProc - ProcGlobal->allProcs); }

}  // namespace

void post_isolation_level() {
  if (!IsTransactionState()) return;  // as for the ROLLBACK after an error
  const bool could_fail = IsolationUsesXactSnapshot() && !XactReadOnly;
  // A connection that only reads is spared mapping the memory.
  if (!(could_fail || is_shared_area_mapped()) || own_connection() >= MaxConnections) return;
  std::atomic<PostedLevel>& posted = posted_level(own_connection());
  const PostedLevel own{MyProcPid, could_fail ? XactIsoLevel : XACT_READ_COMMITTED};
  if (posted.load(std::memory_order_relaxed) != own) posted = own;
}

std::optional<int> level_of(const SnapshotHolder& holder) {
  const PostedLevel posted = posted_level(holder.connection);
  return posted.pid == holder.pid ? std::optional(posted.level) : std::nullopt;
}

std::optional<SnapshotHolder> snapshot_holder(int connection) {
  const volatile PGPROC& process = ProcGlobal->allProcs[connection];
  if (process.databaseId != MyDatabaseId || !TransactionIdIsValid(process.xmin) ||
      (process.statusFlags & PROC_IN_VACUUM) != 0) {
    return std::nullopt;
  }
#if PG_VERSION_NUM >= 170000
  return SnapshotHolder{connection, process.pid, process.vxid.lxid};
#else
  return SnapshotHolder{connection, process.pid, process.lxid};
#endif
}

bool has_posted_transaction(int least_level) {
  for (int connection = 0; connection < MaxConnections; ++connection) {
    if (posted_level(connection).load().level < least_level || connection == own_connection())
      continue;
    const std::optional<SnapshotHolder> holder = snapshot_holder(connection);
    if (holder && level_of(*holder) >= least_level) return true;
  }
  return false;
}

// One that has not posted its level, or has been prepared, shows by the locks on what it has read.
bool has_serializable_transactions() {
  if (has_posted_transaction(XACT_SERIALIZABLE)) return true;
  constexpr uint32 kHarmless = SXACT_FLAG_COMMITTED | SXACT_FLAG_ROLLED_BACK | SXACT_FLAG_READ_ONLY;
  PredicateLockData* locks = GetPredicateLockStatusData();
  bool found = false;
  for (int i = 0; i < locks->nelements; ++i) {
    found |= GET_PREDICATELOCKTARGETTAG_DB(locks->locktags[i]) == MyDatabaseId &&
             (locks->xacts[i].flags & kHarmless) == 0;
  }
  pfree(locks->locktags);
  pfree(locks->xacts);
  pfree(locks);
  return found;
}

void require_no_hidden_conflict() {
  if (IsolationIsSerializable() || !has_serializable_transactions()) return;
  ereport(
      ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
      errmsg("a serializable transaction has begun while lss was updating rows at a lower level"),
      errhint("Try again, in a SERIALIZABLE transaction."));
}

}  // namespace lss

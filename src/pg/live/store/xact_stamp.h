// The command that did something to a position, as xmin and cmin tell who made a row version.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "access/transam.h"
#include "utils/snapshot.h"
}

namespace lss {

// A snapshot, with its lower bound in the 64 bits that never wrap around.
struct Viewpoint {
  explicit Viewpoint(Snapshot snapshot);

  Snapshot snapshot;
  std::uint64_t xmin;
};

// Adds the epoch to a transaction id that is less than 2^31 old, as those in snapshots and in
// unfrozen rows are.
std::uint64_t widen(TransactionId xid);

class XactStamp {
 public:
  enum class Fate { kNone, kOwn, kRunning, kCommitted, kAborted };

  XactStamp() = default;
  XactStamp(TransactionId xid, CommandId command);
  static XactStamp this_command();

  bool is_set() const { return xid_ != InvalidTransactionId; }
  TransactionId xid() const { return xid_; }

  // What has become of the transaction by now. A commit is remembered, and an abort clears the
  // stamp.
  Fate settle();
  // Whether the snapshot sees the command's effects. False for a stamp that is not set.
  bool seen_from(const Viewpoint& viewpoint) const;
  // Whether it is known to have committed before `horizon`.
  bool precedes(std::uint64_t horizon) const { return committed_ && full() < horizon; }

 private:
  std::uint64_t full() const { return std::uint64_t{epoch_} << 32U | xid_; }
  bool did_commit() const;

  TransactionId xid_ = InvalidTransactionId;
  std::uint32_t epoch_ : 31 = 0;
  bool committed_ : 1 = false;
  CommandId command_ = 0;
};

}  // namespace lss

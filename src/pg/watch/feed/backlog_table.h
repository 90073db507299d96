// The table lss.backlog_store, in which transactions leave their changes for each watch.
//
// A transaction's string of changes (core/watch/changes.h) lies in one or more rows, in the order
// of `part`. The row that is written as it commits has the seal. The table is read and written like
// a system catalog, so writers need no privilege and meet no serialization failure there.
#pragma once

#include "pg/base/server.h"

#include "pg/watch/feed/channel.h"

extern "C" {
#include "utils/snapshot.h"
}

namespace lss {

// Stored as it lies in memory.
struct Seal {
  Ticket ticket;
  CallNumber call = 0;  // whose absorbed reports are part of this step; or 0
  TimestampTz made = 0;
};

class BacklogTable {
 public:
  struct Row {
    std::uint64_t xid;  // with its epoch
    std::int64_t part;
    std::optional<Seal> seal;
    Bytes changes;
  };

  // Not in a database that lacks the extension, or this release of it.
  static bool is_there() { return OidIsValid(relid()); }
  static Oid relid();
  explicit BacklogTable(LOCKMODE lock);
  void close() const;

  // For this transaction. The parts are numbered from `part` on, by their bytes.
  void insert(Oid watch, std::int64_t part, Bytes changes, const Seal* seal);

  // Calls `visit(row)` for those of the transactions from `first` to `last`, in order.
  template <class Visit>
  void read(Oid watch, std::uint64_t first, std::uint64_t last, Visit visit) {
    scan(watch, first, last, &visit,
         [](void* it, const Row& row, HeapTuple /*tuple*/) { (*static_cast<Visit*>(it))(row); });
  }
  void remove(Oid watch, std::uint64_t first, std::uint64_t last);
  // The first watch after this one that has rows; invalid if there is none.
  Oid next_watch(Oid after);

  static constexpr std::uint64_t kLastXid = INT64_MAX;

 private:
  // With the active snapshot.
  void scan(Oid watch, std::uint64_t first, std::uint64_t last, void* state,
            void (*visit)(void* state, const Row& row, HeapTuple tuple));

  Relation table_;
  Relation index_;
};

}  // namespace lss

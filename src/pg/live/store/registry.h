// The server's list of `Positions`, one for each tracking that has had a report.
//
// One may be used while its table is locked and tracked under its id. It is freed only by a process
// that has found, under a lock on the table, that this trigger has been dropped.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "pg/live/store/positions.h"

namespace lss {

struct Registry {
  Registry() { LWLockInitialize(&lock, shared_tranche()); }

  LWLock lock{};
  dsa_pointer first = InvalidDsaPointer;
  // See budget.h.
  std::atomic<std::uint64_t> bytes = 0;
  std::atomic<std::uint64_t> refused_bytes = 0;
};
Registry& registry();

// In this database. Null if there has been no report.
Positions* find_positions(Oid relid, Oid tracking);
Positions& find_or_add_positions(Relation table, Oid tracking);

struct Listing {
  Oid database;
  Oid relid;
  Oid tracking;
};
Vector<Listing> list_positions();

// The tables of a database that have pending positions. It needs no transaction.
struct Leftover {
  Oid relid;
  NameData name;
  std::int64_t pending;
};
Vector<Leftover> leftovers_of(Oid database);

// The only two ways in which entries go without regard to their positions. Both log how many were
// pending.
enum class Loss {
  kWithTheirRows,  // the table or its database has been dropped
  kUntracked,      // the table is still there, but its triggers are not as lss.track made them
};
void drop_entries(Positions& positions, Loss loss);
void free_positions(const Listing& listing, Loss loss);

}  // namespace lss

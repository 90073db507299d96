// The server's list of `Positions`, one for each tracking that has had a report.
//
// One may be used while its table is locked and tracked under its id. It is freed only by a process
// that has found, under a lock on the table, that this trigger has been dropped.
#pragma once

#include "pg/server.h"

#include "core/host.h"
#include "pg/filter/positions.h"

namespace lss {

struct Registry {
  Registry() { LWLockInitialize(&lock, shared_tranche()); }

  LWLock lock{};
  dsa_pointer first = InvalidDsaPointer;
  std::atomic<std::uint64_t> bytes = 0;  // see budget.h

  // See vigil.h. Each takes one of the server's few worker slots.
  struct Vigil {
    std::atomic<Oid> database = InvalidOid;
    std::atomic<TimestampTz> until = 0;  // its process keeps putting this off; then it is free
  };
  std::array<Vigil, 2> vigils;
};
Registry& registry();

// In this database. Null if there has been no report.
Positions* find_positions(Oid relid, Oid tracking);
Positions& find_or_add_positions(Oid relid, Oid tracking);

struct Listing {
  Oid database;
  Oid relid;
  Oid tracking;
  bool flush_scheduled;
};
Vector<Listing> list_positions();
void free_positions(const Listing& listing);

}  // namespace lss

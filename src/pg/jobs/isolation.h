// What background work can know of the isolation levels of users' transactions.
//
// PostgreSQL does not show one connection the level of another. So a connection that has loaded lss
// posts its own in shared memory. A read-only transaction counts as READ COMMITTED: no update can
// hurt it.
#pragma once

#include "pg/base/server.h"

namespace lss {

// To be called as each statement starts, and after one that may have set the level. What is posted
// stands for the connection's later transactions too, until they post their own.
void post_isolation_level();

// A client's transaction in this database that has a snapshot.
struct SnapshotHolder {
  int connection;  // from 0 to MaxConnections - 1
  int pid;
  LocalTransactionId transaction;

  bool operator==(const SnapshotHolder&) const = default;
};
// Read without a lock. A wrong answer makes background work wait in vain, or go ahead.
std::optional<SnapshotHolder> snapshot_holder(int connection);
// Nothing if the connection has not posted it.
std::optional<int> level_of(const SnapshotHolder& holder);
// Whether another such transaction has posted this level, or a stricter one.
bool has_posted_transaction(int least_level);

// Whether another SERIALIZABLE transaction that may write is open in this database.
//
// PostgreSQL finds the conflict between such a reader and a writer through the row's version. An
// update at a lower isolation level comes between the two without a word, and so lets a write skew
// commit. Background updates therefore have to be SERIALIZABLE while this holds. Otherwise they are
// not, since at that level they can make serializable users fail, and triggers behave differently.
bool has_serializable_transactions();
// For the end of a transaction that has made such updates. Raises 40001 if it should have been
// SERIALIZABLE.
void require_no_hidden_conflict();

}  // namespace lss

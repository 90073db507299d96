// How background updates keep out of the way of users' transactions.
//
// A flush or a move is an update that no user has asked for at that moment. Two kinds of user would
// notice it:
//
//  - A statement with SKIP LOCKED or NOWAIT passes over, or fails on, a row that it holds.
//  - A REPEATABLE READ or SERIALIZABLE transaction fails with SQLSTATE 40001 if it goes on to write
//    a row that was updated after its snapshot.
//
// So each background transaction starts at a moment when neither is under way, and a statement with
// SKIP LOCKED or NOWAIT lets the one that is running finish. Nobody waits without a limit.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "pg/jobs/isolation.h"

namespace lss {

// The users' side: hooks around their statements.
void install_courtesy();

// For one series of background transactions on a table.
class Courtesy {
 public:
  // Waits for at most `patience` microseconds over the whole series.
  Courtesy(Oid relid, std::int64_t patience);

  // Before a transaction. False if the patience has run out, and somebody is still in the way.
  bool await_turn();
  // Within the transaction, before it locks a row. False if a statement with SKIP LOCKED or NOWAIT
  // has begun since `await_turn`. Later ones wait for the transaction to end.
  bool announce() const;
  bool has_patience() const { return patience_ > 0; }

 private:
  bool is_anybody_in_the_way();

  Oid relid_;
  std::int64_t patience_;
  // Transactions that had a snapshot when the series began, and whose isolation level is unknown.
  Vector<SnapshotHolder> strangers_;
};

}  // namespace lss

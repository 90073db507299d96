// This transaction's changes for each watch. They are kept in memory, and go to the backlog when
// they have grown large, and as the transaction commits. Those of a subtransaction go with its
// rollback.
#pragma once

#include "pg/base/server.h"

#include "pg/watch/feed/channel.h"

namespace lss {

void install_journals();

void add_to_journal(Oid watch, const watch::NewChange& change);
// The changes of this transaction, for all watches.
std::uint64_t journal_length();

// A call of reports has queued fragments for this watch. Its step stays open until `end_call`, or
// else is joined by this transaction's changes when it commits.
void note_open_call(Oid watch, CallNumber call);
void end_call();

// Has the database's evaluator running, and look at the watch once this transaction has committed.
void stir_at_commit(Oid watch);

}  // namespace lss

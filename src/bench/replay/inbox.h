// Plays a feed with its speed, course and time through the position filter's inbox.
#pragma once

#include "bench/contest/checker.h"
#include "bench/replay/replay.h"

namespace bench {

// The live view, and the table after a flush, have to show each object's last report.
ReplayInbox replay_through_inbox(const stdw::Feed& feed, TableLayout layout, std::size_t batch,
                                 Connection& db, Checker& checker);

}  // namespace bench

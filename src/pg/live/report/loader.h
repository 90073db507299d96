// Opens entries: looks up the row of a report whose entry is missing or closed.
#pragma once

#include "pg/base/server.h"

#include "pg/live/report/intake.h"
#include "pg/live/store/tracking.h"
#include "pg/watch/feed/announcer.h"

namespace lss {

// Gives a verdict on each report that has none. It waits for no transaction: where a row is being
// written, the report has to be written after it. `intake` is needed for partial reports.
void load_and_offer(Relation table, const Tracking& tracking, Positions& positions,
                    const Gate& gate, Announcer& announcer, const Intake* intake,
                    std::span<Report> reports);

// Opens the entries of reports that a statement has just written. That is cheap while their pages
// are in the cache; the next report would have to fetch and prune each again.
void reopen(Relation table, const Tracking& tracking, Positions& positions,
            std::span<const Report> written);

}  // namespace lss

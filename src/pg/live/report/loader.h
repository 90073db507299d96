// Opens entries: looks up the row of a report whose entry is missing or closed.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

namespace lss {

// Gives a verdict on each report that has none. It waits for no transaction: where a row is being
// written, the report has to be written after it.
void load_and_offer(Relation table, const Tracking& tracking, Positions& positions,
                    const Gate& gate, std::span<Report> reports);

// For reports that a statement has just written. Their rows are at hand now; the next report
// would have to fetch each again, and prune its page.
void reopen(Relation table, const Tracking& tracking, Positions& positions,
            std::span<const Report> written);

}  // namespace lss

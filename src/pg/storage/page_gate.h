// Making an update leave its page.
//
// heap_update puts a new version on the page of the old one whenever it fits, and has no option to
// do otherwise. So the page is *closed* for a moment: its free space, which lies between pd_lower
// and pd_upper, is declared to be none. No row or line pointer changes, and the page stays valid.
// If an error or a crash leaves it closed, it gets its space back when it is next pruned.
//
// Both steps are in the WAL, since a replayed page must have the same room as the original.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "storage/itemptr.h"
}

namespace lss {

// Closes the page of a row version that the caller is about to update. False, and nothing is done,
// if the update would have to wait for another transaction or would find the version replaced.
bool close_page(Relation table, ItemPointerData version);
// Right for a page in any state, so others may have pruned or closed it meanwhile.
void reopen_page(Relation table, BlockNumber block);

}  // namespace lss

// Making a tracked table's inbox, by ordinary DDL. live/report/inbox.cpp takes its rows.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

namespace lss {

// Creates it, or gives it the columns that the table carries now.
void define_inbox(const Tracking& tracking);
// Within an sql_drop trigger: drops the inboxes whose tables have been dropped.
void drop_orphan_inboxes();

}  // namespace lss

// Loading the library: settings and hooks.
#include "pg/base/boundary.h"

#include "pg/catalog/attachment.h"
#include "pg/catalog/row_order.h"
#include "pg/ddl/events.h"
#include "pg/jobs/courtesy.h"
#include "pg/live/flush/flusher.h"
#include "pg/live/store/tracking.h"
#include "pg/maintenance/background.h"
#include "pg/planner/live_paths.h"
#include "pg/planner/paths.h"
#include "pg/planner/self_joins.h"
#include "pg/postgis/names.h"
#include "pg/scan/node.h"
#include "pg/watch/run/watcher.h"
#include "pg/write/executor.h"
#include "pg/write/running_writes.h"
#include "pg/write/tracked_rows.h"

extern "C" {
#include "utils/guc.h"

#pragma GCC visibility push(default)
PG_MODULE_MAGIC;

void _PG_init() {  // NOLINT: the name is PostgreSQL's
  lss::install_host();
  lss::install_name_cache();
  lss::install_attachment_cache();
  lss::define_keep_order();
  lss::install_planner_hook();
  lss::register_scan();
  lss::install_executor_hook();
  lss::define_filter_memory();
  lss::install_tracking_cache();
  lss::install_flusher();
  lss::install_write_hooks();
  lss::install_entry_closer();
  lss::install_live_paths();
  lss::keep_live_views_apart();
  lss::install_courtesy();
  lss::install_drop_hook();
  lss::install_watcher();
  lss::install_maintenance();
  MarkGUCPrefixReserved("lss");
}
#pragma GCC visibility pop
}

// The index's predicate calls this. The planner folds the call when it reads the table's indexes,
// which loads the library in time for a connection's first query.
LSS_FUNCTION(lss_loaded) { PG_RETURN_BOOL(true); }

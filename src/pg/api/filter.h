// The position filter: reports that stay in their cell are held in shared memory.
//
// entry.h has the invariants. A report goes intake -> positions -> loader -> statements; writes.h
// follows ordinary SQL; flush.h and background.h write positions back; overlay.h shows them.
#pragma once

#include "pg/live/flush/flusher.h"
#include "pg/live/store/tracking.h"
#include "pg/scan/live_scan.h"
#include "pg/write/running_writes.h"

namespace lss {

inline void install_position_filter() {
  define_filter_memory();
  watch_trackings();
  install_flusher();
  install_write_hooks();
  install_live_scan();
}

}  // namespace lss

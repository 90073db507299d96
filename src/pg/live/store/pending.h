// Copying a pending position out of shared memory, to store it.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

namespace lss {

struct PendingCopy {
  Report report;  // with the values that the table lacks
  std::uint32_t serial;
};

// For a row that is locked: nobody can end its position, but reports go on replacing it.
std::optional<PendingCopy> copy_pending(const Tracking& tracking, Positions& positions,
                                        const RowId& id);

}  // namespace lss

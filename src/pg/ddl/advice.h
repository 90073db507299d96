// Warnings about what will work slowly, or fail on another server, now that a table is attached.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"
#include "pg/preflight/findings.h"

namespace lss {

// As an error or a warning. A note is only for lss.preflight.
void raise_finding(const Finding& finding);
// For a table whose rows have been left on the top layer.
void advise_on_moves(const Attachment& attachment);
void advise_on_subscription(const char* name);

}  // namespace lss

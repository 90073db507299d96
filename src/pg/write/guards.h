#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"

extern "C" {
#include "nodes/execnodes.h"
}

namespace lss {

// For a writer that sets the keys itself, with nothing left that could change the row on its way to
// the table: the guards then need not be parsed and run. Other constraints are checked as usual.
void skip_guards(ResultRelInfo& target, const Attachments& attachments, EState* estate);

}  // namespace lss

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
// The predicate of the index on a key holds for every row, and is slow to compile. The indexes must
// be open.
void skip_index_predicates(ResultRelInfo& target, const Attachments& attachments);

}  // namespace lss

// What the B-tree says about the layers.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"

extern "C" {
#include "storage/block.h"
}

namespace lss {

// The layers below the top that have index entries, whether live or not; none without an index.
Vector<Layer> indexed_layers(const Attachment& attachment);

// The visible rows with these keys, counted up to `limit`. On its way it marks the entries of dead
// rows, so that queries need not wait for VACUUM to stop visiting them.
int count_rows(Relation table, const Attachment& attachment, const KeyRange& keys, int limit);

// Sets the blocks to which entries with these keys point.
void mark_blocks(const Attachment& attachment, const KeyRange& keys, Vector<bool>& blocks);

}  // namespace lss

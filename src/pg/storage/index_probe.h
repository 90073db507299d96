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

// On how many heap pages the rows with about one key lie, for each of them: from a sample of the
// index. It is 1 for a table in no order, and without an index.
double pages_per_neighbour(const Attachment& attachment);

// Sets the blocks to which entries with these keys point.
void mark_blocks(const Attachment& attachment, const KeyRange& keys, Vector<bool>& blocks);

}  // namespace lss

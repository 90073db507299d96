// Giving rows new keys, below the executor: no trigger fires, no constraint runs, and nothing but
// the key changes. A row that somebody holds is passed over.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"

extern "C" {
#include "storage/block.h"
}

namespace lss {

// The rows to be moved, and how far that has got. It may be carried on in later transactions.
struct Sweep {
  Vector<KeyRange> keys;  // rows with these keys go wherever the layout now puts them
  Vector<bool> blocks;    // where to look for them
  BlockNumber next = 0;
  std::int64_t moved = 0;
  std::int64_t skipped = 0;

  // All of the table's blocks, or those that the index knows for the keys.
  void find_blocks(Relation table, const Attachment& attachment);
  bool is_done() const { return next >= blocks.size(); }
};

// Goes on for about a millisecond. The caller is the table's owner, holds RowExclusiveLock and has
// an active snapshot.
void sweep_batch(Relation table, const Attachment& attachment, Sweep& sweep);

}  // namespace lss

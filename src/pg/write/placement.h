// The key of a row: geometry, box, cell, key.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"
#include "pg/write/moves.h"
#include "pg/write/steering.h"

extern "C" {
#include "nodes/execnodes.h"
}

namespace lss {

class ConflictFinder;

// For a row without a past. `layout` is not used on a fixed grid.
Key first_key(const Grid& grid, const Layout& layout, NullableDatum geom);
// The same for one of many that get their keys at one time; see Layout::place_staggered.
Key staggered_key(const Grid& grid, const Layout& layout, NullableDatum geom);
// The old key for as long as its cell holds the geometry and its layer takes rows.
Key next_key(const Attachment& attachment, NullableDatum geom, NullableDatum old_geom, Key old_key);

// Gives the keys of one statement's rows, announces their moves, and steers them to their pages.
class KeyWriter {
 public:
  // Allocates in the current memory context, which must last as long as the statement.
  KeyWriter(const Attachment& attachment, WritePath path);

  const Attachment& attachment() const { return *attachment_; }
  // `old_row` is null for an insert. What `row` holds in the key column is ignored.
  Key key_of(TupleTableSlot* row, TupleTableSlot* old_row) const;

 private:
  Key key_of_new(TupleTableSlot* row, NullableDatum geom) const;

  const Attachment* attachment_;
  Moves moves_;
  mutable Steering steering_;
  ConflictFinder* conflicts_ = nullptr;  // see upsert.h
  ExprState* generation_ = nullptr;
  ExprContext* context_ = nullptr;
};

}  // namespace lss

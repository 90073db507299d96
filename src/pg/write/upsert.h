// The key in the row that an upsert proposes.
//
// A stored row keeps its cell for as long as it fits, so its key can differ from the one that a new
// row with the same geometry would get. A guard like WHERE t.* IS DISTINCT FROM excluded.* would
// take that for a change. So in such a statement the proposed row gets the key of the row that it
// is going to conflict with, if their geometries are the same. That costs one more search of the
// index.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"

extern "C" {
#include "executor/execdesc.h"
}

namespace lss {

// To be called when the library is loaded.
void note_loading();
// For each statement that writes, when the executor has started it.
void note_statement(const QueryDesc& query);
// Whether a statement that is running may compare the keys of its proposed rows. `by_trigger` if it
// is the trigger that asks, whose statement may have begun before the library was loaded.
bool upsert_may_compare_keys(bool by_trigger);

// Allocates in the current memory context, and holds nothing else between calls.
class ConflictFinder {
 public:
  explicit ConflictFinder(const Attachment& attachment);

  // The key of the row that has the same values as `row` in a unique index, if it has this
  // geometry.
  std::optional<Key> key_of_twin(TupleTableSlot* row, NullableDatum geom) const;

 private:
  const Attachment& attachment_;
  EState* state_;
  ResultRelInfo* target_;
  TupleTableSlot* completed_ = nullptr;  // if the table has generated columns
  Vector<Oid> indexes_;
  Vector<IndexInfo*> infos_;
};

}  // namespace lss

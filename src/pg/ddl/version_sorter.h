// Sorts the row versions of a table by key, for its rewrite. Each comes back with its header and
// its old address, by which the rewrite links it to the next version of its row.
#pragma once

#include "pg/base/server.h"

#include "core/layer.h"

extern "C" {
#include "access/htup.h"
}

namespace lss {

// It lives in the memory context in which it was made.
class VersionSorter {
 public:
  // The caller holds an exclusive lock, and has yet to read the table.
  static VersionSorter& make_for(Relation table);

  // Whether it will read the table's pages again, so that they should stay in shared buffers.
  virtual bool reads_again() const = 0;
  virtual void add(const HeapTupleData& version, Key key) = 0;
  virtual void sort() = 0;
  // The version stays valid until the next call. False after the last, and then all is released.
  virtual bool next(HeapTupleData& version, Key& key) = 0;

 protected:
  ~VersionSorter() = default;
};

}  // namespace lss

// The part of a B-tree with several columns, such as (tenant, iv), in which those before the key
// have given values. Within it, entries are in key order.
#pragma once

#include "pg/base/server.h"

#include "core/layer.h"

extern "C" {
#include "access/itup.h"
}

namespace lss {

// Where an entry lies: before the part that is read, within it at a key, or after it.
struct Rank {
  int side = 0;  // -1, 0 or 1
  Key key = 0;

  static Rank of(Key key) { return {0, key}; }
  auto operator<=>(const Rank&) const = default;  // NOLINT: no pointer is compared
};

class IndexPrefix {
 public:
  struct Column {
    FmgrInfo compare;  // of the operator family; takes the index's value first
    NullableDatum value;
  };

  // The key is in the column after these. There may be none, if others follow the key.
  IndexPrefix(Relation index, std::span<Column> columns) : index_(index), columns_(columns) {}

  Rank rank(IndexTuple entry) const;

 private:
  int compare(IndexTuple entry, int number) const;

  Relation index_;
  std::span<Column> columns_;
};

}  // namespace lss

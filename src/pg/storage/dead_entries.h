// Index entries whose rows no transaction can see any more. PostgreSQL's own scans mark them, so
// that later ones need not visit the heap for them until VACUUM comes.
#pragma once

#include "pg/base/server.h"

#include "pg/storage/btree.h"
#include "pg/storage/heap.h"

namespace lss {

// Rows with the same key share index entries, and an entry is dead only if all its rows are. So
// dead rows are gathered first.
class DeadEntries {
 public:
  DeadEntries(BtreeReader& btree, Relation table) : btree_(btree), table_(table) {}

  // `entry_size` is the number of rows in the row's entry.
  void note(Key key, Place place, unsigned entry_size) {
    rows_.push_back({key, entry_size, place.block, place.offset});
  }
  // Call these two with no page locked.
  void mark();
  void mark_if_many() {
    if (rows_.size() >= kMostRows) mark();
  }

 private:
  static constexpr std::size_t kMostRows = 16384;

  struct Row {
    Key key;
    unsigned entry_size;
    BlockNumber block;
    OffsetNumber offset;

    auto operator<=>(const Row&) const = default;  // NOLINT: no pointer is compared
  };

  bool is_dead(Key key, std::span<ItemPointerData> tids) const;

  BtreeReader& btree_;
  Relation table_;
  Vector<Row> rows_;
};

}  // namespace lss

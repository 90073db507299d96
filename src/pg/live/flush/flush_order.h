// Which rows to flush in one transaction.
//
// A row costs mostly its page: to fetch it, and to prune what the last update left there. But a
// page has room for only a few new versions until they are committed, and an update that finds none
// is not HOT. So a transaction best takes as many rows from each of its pages as fit, and no more.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/tracking.h"

namespace lss {

// `count` rows with a pending position, from the pages after those of the last call. None if the
// pages have too few, or too little room.
Vector<RowId> pending_page_mates(Relation table, const Tracking& tracking, Positions& positions,
                                 std::size_t count);

// Up to `most` rows with a pending position, from all over the table.
Vector<RowId> scattered_pending(const Tracking& tracking, Positions& positions, std::size_t most);

// Deals out each of the given rows once: page mates where there are any, else scattered rows.
class FlushQueue {
 public:
  explicit FlushQueue(Vector<RowId> ids);

  bool empty() const { return left_ == 0; }
  // Sorted. Their bytes stay where they were.
  Vector<RowId> take(Relation table, const Tracking& tracking, Positions& positions,
                     std::size_t most);

 private:
  // The place of an id that has not been taken.
  std::optional<std::size_t> find(const RowId& id) const;

  Vector<RowId> ids_;  // in the order of their hashes
  Vector<bool> taken_;
  std::size_t left_ = 0;
  std::size_t next_ = 0;  // all before it are taken
};

}  // namespace lss

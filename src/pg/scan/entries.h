// Where the unordered scan gets the addresses of its rows.
#pragma once

#include "pg/scan/key_claims.h"
#include "pg/scan/source.h"

extern "C" {
#include "nodes/tidbitmap.h"
}

namespace lss {

// Whether a row satisfies the spatial clauses just by lying in its cell.
enum class Sure : std::uint8_t { kNo, kIfPoint, kYes };

struct Entry {
  Key key;
  BlockNumber block;
  OffsetNumber offset;
  std::uint16_t entry_size : 13;  // the rows of its index entry; 0 if that and `key` are unknown
  bool in_cell : 1;
  Sure sure : 2;
};

// It lives in the memory of one run of the node.
class Entries {
 public:
  // Appends entries until `batch` has `limit` or a few more, or none are left. Leaves no page
  // locked.
  virtual void fill(Vector<Entry>& batch, std::size_t limit) = 0;

 protected:
  ~Entries() = default;
};

// Those of the source's index whose cells could match; with `claims`, this process's part of them.
Entries& entries_in_cells(Source& source, KeyClaims* claims = nullptr);
// Those that any of the plan nodes find, each once and in the order of the heap.
Entries& entries_of_any(const List* nodes);
void add_to_bitmap(Entries& entries, TIDBitmap* bitmap);

Rows* start_range_scan(Source& source, Entries& entries);

}  // namespace lss

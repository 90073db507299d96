#pragma once

#include "pg/base/server.h"

#include "core/grid.h"
#include "pg/scan/overlay.h"
#include "pg/scan/quals.h"
#include "pg/storage/btree.h"
#include "pg/storage/heap.h"

namespace lss {

struct ScanCounts {
  std::uint64_t ranges = 0;
  std::uint64_t entries = 0;  // of the index, in cells that could match
  std::uint64_t read = 0;
  std::uint64_t rejected = 0;
};

// What both kinds of scan read from.
struct Source {
  ScanState* node;
  Grid grid;
  AttrNumber column;
  Quals quals;
  BtreeReader btree;
  HeapReader heap;
  Overlay* overlay;             // on a live view; its positions lie in the cells of their rows
  bool fields_are_used = true;  // by anything but the spatial clauses
  bool reads_courses = false;
  ScanCounts counts{};
  // The query's SRID differs from the rows', so PostGIS raises an error for any row that reaches
  // it. No cell is left out then, so that the error comes even if no row is near.
  bool read_everything = false;
  // The SRID that the clauses' functions accept, if there are any and rows have it.
  std::optional<std::int32_t> srid{};

  Match test(const Box& cell) const { return read_everything ? Match::kMaybe : quals.test(cell); }
  // These two are for a key that stands for no cell. A fixed grid has one key for top and nowhere.
  bool is_nowhere(Key key) const { return key == grid.nowhere() && key != grid.top(); }
  bool must_read(Key key) const {
    return !is_nowhere(key) || read_everything || quals.admits_nowhere();
  }
  // A live view can also be scanned by another attached column than the tracked one.
  bool scans_positions() const { return overlay != nullptr && overlay->column() == column; }
  // A row that is to show a position is copied whole, and a course has two vertices to read. Of
  // others, mostly the start is read.
  void prefetch(std::span<const Place> rows) const {
    heap.prefetch_pages(rows);
    heap.prefetch_rows(rows, (overlay != nullptr && fields_are_used) || reads_courses ? 128 : 64);
  }
  // Of the heap's current row, whose index entry has `key`. Only the tracked column's own index has
  // the key that a position is checked against.
  const varlena* position(std::optional<Key> key) {
    return overlay->position_of(heap.row(), scans_positions() ? key : std::nullopt);
  }
  // The scanned column of the heap's current row, which has this position in memory, or none.
  NullableDatum geometry(const varlena* position) {
    const varlena* pending = scans_positions() ? overlay->geometry_in(position) : nullptr;
    return pending != nullptr ? NullableDatum{PointerGetDatum(pending), false}
                              : heap.column(column);
  }
  TupleTableSlot* slot() const { return node->ss_ScanTupleSlot; }
  // What the last row left in the current memory context, which is the node's per-row one.
  void forget_row() const { MemoryContextReset(node->ps.ps_ExprContext->ecxt_per_tuple_memory); }
};

// The rows of one run of the node. It lives in a memory context that is reset for the next.
class Rows {
 public:
  // Stores the next row in the source's slot.
  virtual bool next() = 0;
  virtual void close() {}

 protected:
  ~Rows() = default;
};

Rows* start_nearest_scan(Source& source, BoundCall& distance);

}  // namespace lss

// Rows as the live view shows them: with the position in memory in place of the stored geometry,
// and likewise for the other fields.
//
// The view is the table with the clause lss.live(geom). The clause is never evaluated. It tells the
// table's scan to replace those values before anything else reads the row, so filter, order and
// output see one position, and no function hands out positions past privileges or row security.
#pragma once

#include "pg/base/server.h"

#include "core/grid.h"
#include "core/serialized.h"
#include "pg/base/prefetch.h"
#include "pg/live/store/fields.h"
#include "pg/live/store/row_id.h"
#include "pg/live/store/shapes.h"
#include "pg/live/store/xact_stamp.h"

extern "C" {
#include "access/htup.h"
#include "executor/tuptable.h"
#include "nodes/execnodes.h"
#include "storage/bufpage.h"
}

namespace lss {

struct Positions;
struct Tracking;

// The column that a clause lss.live(column) names; 0 for any other clause.
AttrNumber live_column(const Expr* clause);

class Overlay {
 public:
  // Takes the clause lss.live out of `clauses`. Null if there is none, or no position to show.
  static Overlay* take_from(List*& clauses, Relation table, Snapshot snapshot);

  Overlay(Relation table, const Tracking& tracking, Positions& positions, Snapshot snapshot);

  AttrNumber column() const { return geom_; }

  // The position of a row that the snapshot sees; null if the stored one is the latest. It lasts
  // until the next call. The row's key is slow to reach, so a caller that has it passes it.
  const varlena* position_of(HeapTuple row, std::optional<Key> key = std::nullopt) {
    return position_of(row, key, viewpoint_);
  }
  // Null if the position has none.
  const varlena* geometry_in(const varlena* position) const {
    return position != nullptr && fields_.has_records() ? geometry_beside_record(position)
                                                        : position;
  }
  // Points `row` to a copy with that position, which lasts until the next call.
  void substitute(HeapTuple row, const varlena* position);
  void apply(HeapTuple row) { substitute(row, position_of(row)); }
  // For the row that `scan` is given in a recheck after a concurrent update.
  void apply_in_recheck(const ScanState& scan, TupleTableSlot* row);

  // Whether, at some time since the snapshot was taken, all positions were points with this SRID.
  bool has_only_points(std::int32_t srid) {
    if (!shapes_) shapes_ = read_shapes();
    return shapes_->are_points_in(srid);
  }

  // Has `substitute` replace only the geometry and those fields of relation `varno` that the
  // expressions read. False if they read none.
  bool serve(List* expressions, int varno);

  // Looking up a position costs a cache miss, and those of a group of rows can overlap. `expect` is
  // given bytes that probably are a row soon to be read, and `prefetch` loads the entries of all
  // expected so far. Wrong bytes are harmless.
  void expect(Bytes row);
  void prefetch();
  // Both, for all rows of a pinned page.
  void prefetch_page(Page page);

 private:
  const varlena* position_of(HeapTuple row, std::optional<Key> key, const Viewpoint& viewpoint);
  static const varlena* geometry_beside_record(const varlena* position);
  void substitute_geometry(HeapTuple row, const varlena* geometry);
  void substitute_fields(HeapTuple row, const Record& record, FieldSet shown);
  void take_copy(HeapTuple row, HeapTuple changed);
  Shapes read_shapes() const;
  char* room_for(std::size_t bytes);

  MemoryContext memory_ = CurrentMemoryContext;
  TupleDesc columns_;
  AttrNumber id_;
  Oid id_type_;
  AttrNumber geom_;
  AttrNumber iv_;
  Grid grid_;
  const Fields& fields_;
  FieldSet served_ = kAllFields;
  Positions& positions_;
  Viewpoint viewpoint_;
  std::optional<Shapes> shapes_;
  varlena* position_;
  // For putting a row together, if there are records.
  MemoryContext row_memory_ = nullptr;
  Datum* values_ = nullptr;
  bool* nulls_ = nullptr;
  std::array<std::uint64_t, kMostPrefetched> expected_;  // hashes of ids
  std::size_t expected_count_ = 0;
  char* copy_ = nullptr;
  std::size_t copy_capacity_ = 0;
};

// Into a slot of any kind, with the row's address and table.
void store_copy(HeapTuple row, TupleTableSlot* slot);

}  // namespace lss

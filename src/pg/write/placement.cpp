#include "pg/write/placement.h"

#include "pg/base/check.h"
#include "pg/live/store/key_changes.h"
#include "pg/postgis/geometry.h"
#include "pg/write/upsert.h"

extern "C" {
#include "executor/executor.h"
}

namespace lss {
namespace {

NullableDatum column(TupleTableSlot* row, AttrNumber number) {
  NullableDatum result{};
  result.value = slot_getattr(row, number, &result.isnull);
  return result;
}

Key unboxed_key(const Grid& grid, const Header& header) {
  return header.extent == Header::Extent::kEmpty ? grid.nowhere() : grid.top();
}

Key checked(Key key, const Grid& grid, const Layout& layout, const Geometry& geometry,
            Datum datum) {
  const std::optional<Box> box = key == grid.top() ? std::nullopt : true_box(geometry, datum);
  if (!box) return grid.top();
  if (!geometry.header.has_z || *box == geometry.header.box || grid.covers(key, *box)) return key;
  return grid.is_fixed() ? grid.place(*box) : layout.place(*box);
}

// Citus fills a new shard with rows that have the table's keys, but gives it no layout. Until it
// has one, a row stays in the cell that it comes with, as after a restore.
Key key_in_shard(const Attachment& attachment, TupleTableSlot* row, NullableDatum geom) {
  const NullableDatum given = column(row, attachment.iv);
  const Key key = given.isnull ? attachment.grid.top() : DatumGetInt64(given.value);
  const std::optional<Layer> layer = attachment.grid.layer_of(key);
  if (layer && !attachment.grid.is_fixed() && attachment.layout().layers().empty()) {
    const Geometry geometry = peek_geometry(geom);
    if (geometry.header.boxed() && key <= layer->last() &&
        layer->cell(key).contains(geometry.header.box)) {
      return checked(key, attachment.grid, attachment.layout(), geometry, geom.value);
    }
  }
  return first_key(attachment.grid, attachment.layout(), geom);
}

}  // namespace

Key first_key(const Grid& grid, const Layout& layout, NullableDatum geom) {
  const Geometry geometry = peek_geometry(geom);
  if (!geometry.header.boxed()) return unboxed_key(grid, geometry.header);
  const Box& box = geometry.header.box;
  return checked(grid.is_fixed() ? grid.place(box) : layout.place(box), grid, layout, geometry,
                 geom.value);
}

Key staggered_key(const Grid& grid, const Layout& layout, NullableDatum geom) {
  const Geometry geometry = peek_geometry(geom);
  if (grid.is_fixed() || !geometry.header.boxed()) return first_key(grid, layout, geom);
  return checked(layout.place_staggered(geometry.header.box), grid, layout, geometry, geom.value);
}

Key next_key(const Attachment& attachment, NullableDatum geom, NullableDatum old_geom,
             Key old_key) {
  const Grid& grid = attachment.grid;
  const Geometry geometry = peek_geometry(geom);
  if (!geometry.header.boxed()) return unboxed_key(grid, geometry.header);
  const Box& box = geometry.header.box;

  // Without a layout, as after a restore, a row stays on the layer that its key describes.
  const Layout& layout = attachment.layout();
  const bool by_layout = !layout.layers().empty();
  const std::optional<Layer> described = by_layout ? std::nullopt : grid.layer_of(old_key);
  const Layer* layer = by_layout   ? layout.find(layer_id(old_key))
                       : described ? &*described
                                   : nullptr;

  // A row leaves a spare layer as soon as another takes it.
  const auto is_content = [&] {
    return !by_layout || layout.is_main(*layer) || layer_id(layout.place(box)) == layer_id(old_key);
  };
  if (layer != nullptr && old_key <= layer->last() && layer->cell(old_key).contains(box) &&
      is_content()) {
    const bool untouched = !geometry.whole && is_same_datum(geom, old_geom);
    return untouched ? old_key : checked(old_key, grid, layout, geometry, geom.value);
  }
  // Its layer takes no more rows, so all of them are leaving.
  if (by_layout && layer == nullptr) return staggered_key(grid, layout, geom);

  const Header old = peek_geometry(old_geom).header;
  const Point step = old.boxed() ? displacement(old.box, box) : Point{};
  const Key key = grid.is_fixed()                 ? grid.place(box, step)
                  : by_layout || layer == nullptr ? layout.place(box, step)
                                                  : layer->best_fit(box, step).value_or(grid.top());
  return checked(key, grid, layout, geometry, geom.value);
}

KeyWriter::KeyWriter(const Attachment& attachment, WritePath path)
    : attachment_(&attachment), moves_(attachment, path), steering_(attachment) {
  if (path != WritePath::kBelowExecutor && upsert_may_compare_keys(path == WritePath::kTrigger)) {
    conflicts_ = make<ConflictFinder>(attachment);
  }
  if (attachment.generation == nullptr) return;
  generation_ = ExecInitExpr(attachment.planned_generation(), nullptr);
  context_ = CreateStandaloneExprContext();
}

Key KeyWriter::key_of_new(TupleTableSlot* row, NullableDatum geom) const {
  const auto twin = conflicts_ == nullptr ? std::nullopt : conflicts_->key_of_twin(row, geom);
  const Key key = twin ? *twin
                  : attachment_->may_be_shard
                      ? key_in_shard(*attachment_, row, geom)
                      : first_key(attachment_->grid, attachment_->layout(), geom);
  LSS_ASSERT(key_covers(attachment_->grid, key, peek_geometry(geom).header));
  moves_.announce({.to = geom, .key = key});
  return key;
}

Key KeyWriter::key_of(TupleTableSlot* row, TupleTableSlot* old_row) const {
  const Attachment& attachment = *attachment_;
  if (attachment.orders_rows) end_steering();
  NullableDatum geom{};
  if (generation_ == nullptr) {
    geom = column(row, attachment.geom);
  } else {
    // PostgreSQL computes a generated column only after all BEFORE triggers.
    context_->ecxt_scantuple = row;
    geom.value = ExecEvalExpr(generation_, context_, &geom.isnull);
  }
  if (old_row == nullptr) return key_of_new(row, geom);
  const NullableDatum old_geom = column(old_row, attachment.geom);
  const NullableDatum old_key = column(old_row, attachment.iv);
  const Key was = old_key.isnull ? attachment.grid.top() : DatumGetInt64(old_key.value);
  Key key = next_key(attachment, geom, old_geom, was);
  if (key != was) key = allowed_key(attachment, old_row, geom, key);
  // The executor hook and the direct writer skip the CHECK that would say so.
  LSS_ASSERT(key_covers(attachment.grid, key, peek_geometry(geom).header));
  moves_.announce({old_row, old_geom, geom, was, key});
  steering_.steer(old_row, row, was, key);
  return key;
}

}  // namespace lss

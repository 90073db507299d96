#include "pg/write/placement.h"

#include "pg/filter/writes.h"
#include "pg/geometry.h"
#include "pg/maintenance/observer.h"

extern "C" {
#include "executor/executor.h"
#include "utils/datum.h"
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

}  // namespace

Key first_key(const Grid& grid, const Layout& layout, NullableDatum geom) {
  const Geometry geometry = peek_geometry(geom);
  if (!geometry.header.boxed()) return unboxed_key(grid, geometry.header);
  const Box& box = geometry.header.box;
  return checked(grid.is_fixed() ? grid.place(box) : layout.place(box), grid, layout, geometry,
                 geom.value);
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
    const bool untouched =
        !geometry.whole && !old_geom.isnull && datumIsEqual(geom.value, old_geom.value, false, -1);
    return untouched ? old_key : checked(old_key, grid, layout, geometry, geom.value);
  }

  const Header old = peek_geometry(old_geom).header;
  const Point step = old.boxed() ? displacement(old.box, box) : Point{};
  const Key key = grid.is_fixed()                 ? grid.place(box, step)
                  : by_layout || layer == nullptr ? layout.place(box, step)
                                                  : layer->best_fit(box, step).value_or(grid.top());
  return checked(key, grid, layout, geometry, geom.value);
}

KeyWriter::KeyWriter(const Attachment& attachment)
    : attachment_(&attachment), observer_(&Observer::of(attachment)) {
  if (attachment.generation == nullptr) return;
  generation_ = ExecInitExpr(attachment.planned_generation(), nullptr);
  context_ = CreateStandaloneExprContext();
}

Key KeyWriter::key_of(TupleTableSlot* row, TupleTableSlot* old_row) const {
  const Attachment& attachment = *attachment_;
  NullableDatum geom{};
  if (generation_ == nullptr) {
    geom = column(row, attachment.geom);
  } else {
    // PostgreSQL computes a generated column only after all BEFORE triggers.
    context_->ecxt_scantuple = row;
    geom.value = ExecEvalExpr(generation_, context_, &geom.isnull);
  }
  if (old_row == nullptr) {
    const Key key = first_key(attachment.grid, attachment.layout(), geom);
    observer_->note_insert(key, attachment);
    return key;
  }
  const NullableDatum old_geom = column(old_row, attachment.geom);
  const NullableDatum old_key = column(old_row, attachment.iv);
  const Key was = old_key.isnull ? attachment.grid.top() : DatumGetInt64(old_key.value);
  Key key = next_key(attachment, geom, old_geom, was);
  if (key != was) key = allowed_key(attachment, old_row, geom, key);
  observer_->note_update(was, key, old_geom, geom,
                         ItemPointerGetBlockNumberNoCheck(&old_row->tts_tid), attachment);
  return key;
}

}  // namespace lss

#include "pg/maintenance/listing.h"

#include "pg/base/boundary.h"
#include "pg/base/results.h"
#include "pg/catalog/citus.h"
#include "pg/catalog/targets.h"
#include "pg/maintenance/history.h"
#include "pg/storage/index_probe.h"

extern "C" {
#include "access/relation.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

const char* phase_name(const Layout& layout, LayerId id, const LayerState* state) {
  if (state != nullptr && state->phase == Phase::kSetUp) return "set-up";
  if (layout.find_main(id) != nullptr) return "normal";
  if (state == nullptr && layout.find(id) != nullptr) return "spare";
  // After a restore there is no layout, and rows stay on their layers.
  return state == nullptr && layout.layers().empty() ? "normal" : "tear-down";
}

void list_lattice(Relation table, const Attachment& attachment, std::span<const Layer> occupied,
                  Vector<ListedLayer>& listed) {
  const Layout& layout = attachment.layout();
  History history = History::load(attachment.relid, attachment.iv);
  const auto is_listed = [&](const Layer& layer) {
    return std::ranges::find(listed, layer_id(layer.base), &ListedLayer::number) != listed.end();
  };
  const auto add = [&](const Layer& layer) {
    if (is_listed(layer)) return;
    const LayerId id = layer_id(layer.base);
    const LayerState* state = history.find(id);
    listed.push_back(
        {id, layer, phase_name(layout, id, state), state != nullptr ? state->since : 0});
  };
  for (const Layer& layer : layout.main_layers()) add(layer);
  for (const Layer& layer : occupied) add(layer);
  for (const LayerState& state : history.layers) {
    if (const std::optional<Layer> layer = lattice_layer(layout.dims(), state.id)) add(*layer);
  }
  for (const Layer& layer : indexed_layers(attachment)) {
    if (!is_listed(layer) && count_rows(table, attachment, layer.keys(), 1) > 0) {
      add(layer);
    }
  }
  std::ranges::sort(listed, {}, [](const ListedLayer& it) {
    return std::pair(it.layer->cell_size(0), it.number);
  });
}

}  // namespace

NullableDatum ListedLayer::cell_size(int axis) const {
  return real_value(layer && axis < layer->dims() ? layer->cell_size(axis) : kInfinity);
}
NullableDatum ListedLayer::stride() const { return layer ? real_value(layer->stride(0)) : kNull; }
NullableDatum ListedLayer::shifts() const {
  return value(Int32GetDatum(layer ? layer->shifts : 1));
}

int layer_number(const Grid& grid, Key key) {
  const std::optional<Layer> layer = grid.layer_of(key);
  if (!grid.is_fixed()) return layer ? layer_id(key) : 0;
  int number = 0;
  while (number < grid.layer_count() && (!layer || grid.layer(number).base != layer->base))
    ++number;
  return number;
}

Vector<ListedLayer> list_layers(Relation table, const Attachment& attachment,
                                std::span<const Layer> occupied) {
  const Grid& grid = attachment.grid;
  Vector<ListedLayer> listed;
  for (int number = 0; number < grid.layer_count(); ++number) {
    listed.push_back({number, grid.layer(number), "normal"});
  }
  if (!grid.is_fixed()) list_lattice(table, attachment, occupied, listed);
  listed.push_back({layer_number(grid, grid.top()), std::nullopt, "top"});
  return listed;
}

LSS_FUNCTION(lss_layers_of) {
  Results results(fcinfo);
  Relation table = nullptr;
  const Attachment* attachment = open_for_view(fcinfo, table);
  if (attachment == nullptr) PG_RETURN_VOID();
  const Grid& grid = attachment->grid;
  // A distributed table's layers are those of its shards.
  const bool has_own = grid.is_fixed() || !is_distributed(attachment->relid);
  for (const ListedLayer& it :
       has_own ? list_layers(table, *attachment, {}) : Vector<ListedLayer>()) {
    results.add({value(Int32GetDatum(it.number)),
                 text_value(it.phase),
                 it.cell_size(0),
                 it.cell_size(1),
                 grid.dims() > 2 ? it.cell_size(2) : kNull,
                 it.stride(),
                 it.shifts(),
                 value(Int64GetDatum(it.layer ? it.layer->base : grid.top())),
                 value(Int64GetDatum(it.layer ? it.layer->last() : grid.nowhere())),
                 {TimestampTzGetDatum(it.since), it.since == 0}});
  }
  relation_close(table, AccessShareLock);
  PG_RETURN_VOID();
}

}  // namespace lss

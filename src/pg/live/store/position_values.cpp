#include "pg/live/store/position_values.h"

#include "pg/postgis/geometry.h"

namespace lss {

Datum geometry_of(Bytes position) {
  return PointerGetDatum(fill_geometry(palloc(VARHDRSZ + position.size()), position));
}

Box cell_of(const Grid& grid, Key key) {
  const std::optional<Layer> layer = grid.layer_of(key);
  return layer ? layer->cell(key) : Box{};
}

bool cell_holds(const Grid& grid, Key key, Datum geometry) {
  const Geometry read = peek_geometry(geometry);
  const std::optional<Box> box = read.header.boxed() ? true_box(read, geometry) : std::nullopt;
  return key == grid.top() || (box && grid.covers(key, *box));
}

}  // namespace lss

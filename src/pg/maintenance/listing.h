// The layers of an attached column as a user sees them, from the grid, the layout and the index.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"

extern "C" {
#include "datatype/timestamp.h"
}

namespace lss {

struct ListedLayer {
  int number = 0;              // see `layer_number`
  std::optional<Layer> layer;  // nothing for the top layer
  const char* phase = nullptr;
  TimestampTz since = 0;  // 0 if unknown

  // For the columns of these names.
  NullableDatum cell_size(int axis) const;
  NullableDatum stride() const;
  NullableDatum shifts() const;
};

// On a fixed grid, the layers count from 0 at the bottom. Otherwise this is the key's upper 16
// bits, and the top layer is 0.
int layer_number(const Grid& grid, Key key);

// Finest first, the top layer last. `occupied` are layers known to hold rows; the index is asked
// for others.
Vector<ListedLayer> list_layers(Relation table, const Attachment& attachment,
                                std::span<const Layer> occupied);

}  // namespace lss

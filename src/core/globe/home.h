// The cast to geography wraps coordinates that are out of range, so a cell anywhere on a layer may
// hold a match. Such cells are nearly always empty, and this finds that out with few probes.
#pragma once

#include "core/host.h"
#include "core/layer.h"

namespace lss {

struct Home {
  explicit Home(const Layer& layer);

  // The copies of a box in degrees that the cast maps onto it, itself included, within the cubes.
  Vector<Box> copies_of(const Box& box) const;

  Vector<Cube> cubes;       // a few, around the valid longitudes and latitudes
  Vector<KeyRange> abroad;  // all other keys of the layer, in order
  Box bounds = Box::nothing();
};

}  // namespace lss

// From the tuner's choices for the sampled rows to a layout for any row.
#pragma once

#include "core/tuning/model.h"

namespace lss {

// In this zone, boxes up to this size go to this layer.
struct Assignment {
  std::uint32_t zone = 0;
  double size = 0;
  Model::Shape shape;
};

// `assignments` are sorted by zone, then by size. Neighbouring zones that agree are merged. Rows
// unlike any in the sample get the first of all chosen layers that holds them, and failing that
// one of a ladder of ever coarser spare layers, which cost nothing while they are empty.
Layout zoned_layout(const Model& model, std::span<const Assignment> assignments);

}  // namespace lss

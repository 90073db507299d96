// Choosing the layers, and which rows go to which, by the cost model.
#pragma once

#include "core/tuning/model.h"

namespace lss {

struct Thresholds {
  // A change must save this much, as a share of the time of a small query.
  double min_gain = 0.02;
  // A layer must hold this share of the rows, whatever it saves.
  double min_share = 0;
  int max_layers = 8;
};

// The best layout that a local search finds. It keeps the `present` layers unless others are
// clearly better, since every row on a layer that goes has to be written.
Layout propose_layout(const Model& model, std::span<const LayerId> present,
                      const Thresholds& thresholds);

// Whether `proposed` is better than `present` by `min_gain` or more.
bool is_worthwhile(const Estimate& present, const Estimate& proposed, double min_gain);

}  // namespace lss

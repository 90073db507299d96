#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "stdw/box.h"
#include "stdw/scenario.h"

namespace stdw {

// Draws centres from a distribution of places in one world.
class PlaceSampler {
 public:
  // `random` places the clusters, if there are any.
  PlaceSampler(const Places& places, BoxView world, Random random);

  // 0% and 100% are where a cuboid of this size touches the world's sides. Calls with the same
  // `home` draw from the same cluster.
  void draw(Random& random, std::uint32_t home, std::span<const double> size,
            std::span<double> centre) const;

 private:
  Box world_;
  std::vector<std::vector<Distribution>> clusters_;  // for each, a distribution an axis
};

}  // namespace stdw

#include "stdw/place_sampler.h"

#include <algorithm>

namespace stdw {

PlaceSampler::PlaceSampler(const Places& places, BoxView world, Random random)
    : world_(world), clusters_(std::max<std::size_t>(places.clusters, 1)) {
  const auto steps = static_cast<double>(std::max<std::size_t>(clusters_.size() - 1, 1));
  const double step = (places.max_deviation - places.min_deviation) / steps;
  for (std::size_t i = 0; i < clusters_.size(); ++i) {
    const double deviation = places.min_deviation + step * static_cast<double>(i);
    // The margin keeps the world's sides from cutting a cluster short.
    const double margin = std::min(3 * deviation, 50.0);
    for (std::size_t axis = 0; axis < world.dims(); ++axis) {
      clusters_[i].push_back(
          places.clusters == 0
              ? places.axes[axis]
              : Distribution::gaussian(random.uniform(margin, 100 - margin), deviation, 0, 100));
    }
  }
}

void PlaceSampler::draw(Random& random, std::uint32_t home, std::span<const double> size,
                        std::span<double> centre) const {
  const std::vector<Distribution>& axes = clusters_[home % clusters_.size()];
  for (std::size_t axis = 0; axis < centre.size(); ++axis) {
    const double room = world_.view().side(axis) - size[axis];
    centre[axis] = world_.lo(axis) + size[axis] / 2 + room * axes[axis].draw(random) / 100;
  }
}

}  // namespace stdw

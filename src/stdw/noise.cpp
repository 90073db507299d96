#include "stdw/noise.h"

#include <algorithm>
#include <cmath>

namespace stdw {

SpatialNoise::SpatialNoise(double radius, Distribution::Kind kind, Precision precision,
                           Random random)
    : radius_(radius), kind_(kind), precision_(precision), random_(random) {}

// An offset within the unit ball.
void SpatialNoise::draw(std::vector<double>& offset) {
  const auto dims = static_cast<double>(offset.size());
  if (kind_ == Distribution::Kind::kGaussian) {
    // The root mean square is half the radius in any dimensionality; few draws fall outside.
    const double deviation = 0.5 / std::sqrt(dims);
    for (double square = 2; square > 1;) {
      square = 0;
      for (double& x : offset) {
        x = deviation * random_.gaussian();
        square += x * x;
      }
    }
    return;
  }
  const double length = kind_ == Distribution::Kind::kZipf
                            ? zipf_.draw(random_)
                            : portable_pow(random_.uniform(), 1 / dims);
  random_.direction(offset);
  for (double& x : offset) {
    x *= length;
  }
}

void SpatialNoise::apply(Box& box) {
  if (radius_ == 0) {
    return;
  }
  lower_.resize(box.dims());
  draw(lower_);
  upper_ = lower_;
  if (!box.view().is_point()) {
    draw(upper_);
  }
  for (std::size_t axis = 0; axis < box.dims(); ++axis) {
    const double lo = precision_.snap(box.lo(axis) + radius_ * lower_[axis]);
    const double hi = precision_.snap(box.hi(axis) + radius_ * upper_[axis]);
    box.set(axis, std::min(lo, hi), std::max(lo, hi));
  }
}

}  // namespace stdw

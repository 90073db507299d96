#pragma once

#include <vector>

#include "stdw/box.h"
#include "stdw/distribution.h"
#include "stdw/precision.h"

namespace stdw {

// Errors of measurement: each corner of a box lands somewhere in a ball around its true place.
class SpatialNoise {
 public:
  SpatialNoise(double radius, Distribution::Kind kind, Precision precision, Random random);

  // A point stays a point, and corners that pass each other change places.
  void apply(Box& box);

 private:
  void draw(std::vector<double>& offset);

  double radius_;
  Distribution::Kind kind_;
  Distribution zipf_ = Distribution::zipf(1, 0, 1);
  Precision precision_;
  Random random_;
  std::vector<double> lower_;  // scratch: the offsets of the two corners
  std::vector<double> upper_;
};

}  // namespace stdw

// Distances on the globe from a moving point to the outline of a shape.
#pragma once

#include "core/host.h"
#include "core/watch/courses/leg.h"

namespace lss::watch {

// From a point of the unit sphere.
double angle_to_outline(const Spot& point, const Header& shape);

// The edges of a shape that one stretch of a way comes near. A coast can have thousands, and a way
// along it takes many steps.
class Shore {
 public:
  // Keeps those within an angle of a point of the unit sphere.
  void gather(const Header& shape, const Spot& centre, double angle);
  // As PostGIS, it finds each edge's nearest point on the sphere, and measures on the spheroid. But
  // this is the chord. Infinite if there is no edge.
  double chord_from(const Spot& point, const Frame& spheroid) const;

 private:
  Vector<std::array<Spot, 2>> edges_;
};

}  // namespace lss::watch

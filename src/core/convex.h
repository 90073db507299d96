#pragma once

#include "core/host.h"
#include "core/region.h"
#include "core/serialized.h"

namespace lss {

// A convex polygon, such as an envelope or a buffer, as half-planes. It decides only what is
// clear by more than `slack`, which leaves every question of rounding to PostGIS.
class Convex {
 public:
  // False if the geometry is not a convex polygon without holes, or has too many vertices.
  bool assign(const Header& polygon, double slack);
  bool empty() const { return sides_.empty(); }

  // kAll if the box lies inside, kNone if it lies beyond a side.
  Match test(const Box& box) const;
  // Whether a line, or the polygon that a ring bounds, clearly meets the interior.
  bool meets(const Chain& chain, bool is_ring) const;

 private:
  // How far a point is inside this side.
  struct Side {
    double nx, ny, x, y;
    double depth(double px, double py) const { return nx * (px - x) + ny * (py - y); }
  };

  bool crosses(double x0, double y0, double x1, double y1) const;

  Vector<Side> sides_;
  double slack_ = 0;
  double centre_x_ = 0;
  double centre_y_ = 0;
};

}  // namespace lss

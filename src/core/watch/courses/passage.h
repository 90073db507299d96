// A moving point and a line or polygon that stands still.
#pragma once

#include "core/watch/courses/timing.h"

namespace lss::watch {

// In the plane: the times at which the point can come to `limit` from the outline, in whole
// microseconds from the start and in order. They begin with 0 and end with `span`. Between two of
// them the point is either within the limit all the time, or never. False if the shape has arcs.
bool find_cuts(const Stretch& way, double span, const Header& shape, double limit, double slack,
               Vector<double>& cuts);

// On the unit sphere: the angle from a point to the nearest vertex or edge.
double angle_to_outline(const Spot& point, const Header& shape);

}  // namespace lss::watch

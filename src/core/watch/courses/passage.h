// A moving point and a line or polygon that stands still, in the plane.
#pragma once

#include "core/watch/courses/timing.h"

namespace lss::watch {

// The times at which the point can come to `limit` from the outline, in whole
// microseconds from the start and in order. They begin with 0 and end with `span`. Between two of
// them the point is either within the limit all the time, or never. False if the shape has arcs.
bool find_cuts(const Stretch& way, double span, const Header& shape, double limit, double slack,
               Vector<double>& cuts);

}  // namespace lss::watch

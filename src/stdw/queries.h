#pragma once

#include <span>
#include <vector>

#include "stdw/source.h"

namespace stdw {

// The centre of an object, snapped. Queries around the centres of objects that are drawn at
// random fall where objects are, in proportion to their density.
std::vector<double> centre_of(const Source& source, ObjectId id);

// A window of the universe's shape and `per_cent` of its volume, snapped. It is centred on
// `point`, unless it must shift to stay inside the universe.
Box window_around(const Source& source, std::span<const double> point, double per_cent);

}  // namespace stdw

#include "stdw/queries.h"

#include <algorithm>

namespace stdw {

std::vector<double> centre_of(const Source& source, ObjectId id) {
  const Box box = source.box(id);
  std::vector<double> point(box.dims());
  for (std::size_t axis = 0; axis < point.size(); ++axis) {
    point[axis] = source.precision().snap(box.view().centre(axis));
  }
  return point;
}

Box window_around(const Source& source, std::span<const double> point, double per_cent) {
  const BoxView universe = source.universe();
  const Precision precision = source.precision();
  const double scale = portable_pow(per_cent / 100, 1 / static_cast<double>(universe.dims()));
  Box window(universe.dims());
  for (std::size_t axis = 0; axis < universe.dims(); ++axis) {
    const double side = universe.side(axis) * scale;
    const double lo =
        std::max(universe.lo(axis), std::min(point[axis] - side / 2, universe.hi(axis) - side));
    window.set(axis, precision.snap(lo), precision.snap(lo + side));
  }
  return window;
}

}  // namespace stdw

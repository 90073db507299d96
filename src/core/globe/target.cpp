#include "core/globe/target.h"

namespace lss {
namespace {

// A wider geometry may cross a pole or the date line once it is a geography, and PostGIS may take
// either side of a wider ring for its inside.
constexpr double kWidestCast = 89;
// The cast's wrapping is exact for any coordinate; ours is only good enough up to here.
constexpr double kLargestCast = 1e6;
// A geography that crosses the date line ends by this longitude.
constexpr double kLastLongitude = 271;

// An edge that spans so many degrees of longitude passes its ends' latitudes by less than this.
// The most is asin(tan(width / 4)^2).
double bulge(double width) { return width * width / 360; }

// The cast reflects latitudes at the poles, and leaves the longitude as it is.
double folded(double latitude) {
  const double turned = std::remainder(latitude, 360);
  return turned > 90 ? 180 - turned : turned < -90 ? -180 - turned : turned;
}

// Where the geographies lie that are cast from the geometries in a box.
Box cast_extent(const Box& box) {
  if (!(box.size(0) < kWidestCast) ||
      !Box::planar(-kLargestCast, -kLargestCast, kLargestCast, kLargestCast).contains(box)) {
    return whole_globe();
  }
  double south = box.lo[1];
  double north = box.hi[1];
  if (south < -90 || north > 90) {
    south =
        passes(box.lo[1], box.hi[1], -90) ? -90 : std::min(folded(box.lo[1]), folded(box.hi[1]));
    north = passes(box.lo[1], box.hi[1], 90) ? 90 : std::max(folded(box.lo[1]), folded(box.hi[1]));
  }
  if (south < 0) south = std::max(-90.0, south - bulge(box.size(0)));
  if (north > 0) north = std::min(90.0, north + bulge(box.size(0)));
  return Box::planar(box.lo[0], south, box.hi[0], north);
}

}  // namespace

Target::Target(const Header& other, Surface surface) : surface_(surface), srid_(other.srid) {
  const std::optional<Box> box = geocentric_box(other);
  if (!box || !box_is_true(other)) return;
  known_ = true;
  geocentric_ = *box;
  is_point_ = other.type == ShapeType::kPoint && !other.stores_box;
  degrees_ = is_point_ ? vertex_box(other).value_or(other.box).projected(2) : other.box;
}

std::optional<Box> Target::extent_of(const Box& cell) const {
  if (cell.lo[0] > cell.hi[0]) return std::nullopt;
  if (is_cast()) return cast_extent(cell);
  if (!cell.overlaps(whole_globe())) return std::nullopt;
  return Box::planar(std::max(cell.lo[0], -180.0), std::max(cell.lo[1], -90.0),
                     std::min(cell.hi[0], kLastLongitude), std::min(cell.hi[1], 90.0));
}

Box Target::reach(const Layer& layer, double angle) const {
  const double width = layer.cell_size(0);
  Box box = widened(degrees_, angle);
  if (!is_cast()) {
    // Cells that start before the date line may end beyond it.
    if (box.hi[0] >= 180 || box.lo[0] <= width - 180) box.set(0, -180, 180);
    return box;
  }
  if (width >= kWidestCast) return whole_globe();
  box.set(1, std::max(box.lo[1] - bulge(width), -90.0), std::min(box.hi[1] + bulge(width), 90.0));
  return box;
}

std::optional<Target::Row> Target::locate(const Header& row, bool whole) const {
  if (row.type == ShapeType::kPoint && whole && !row.stores_box) {
    const Chain point{row.body.data() + 8, 1};
    if (!whole_globe().contains(row.box)) return std::nullopt;
    return Row{geocentric_point(point.at(0, 0), point.at(0, 1)), true};
  }
  const std::optional<Box> box = is_cast() ? std::nullopt : geocentric_box(row);
  if (!box) return std::nullopt;
  return Row{*box, false};
}

}  // namespace lss

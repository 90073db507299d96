// The geography that a query compares rows with, and how near cells and rows can be to it.
#pragma once

#include "core/globe/sphere.h"
#include "core/layer.h"

namespace lss {

// What the rows of a column are to the query.
enum class Surface : std::uint8_t {
  kPlane,  // geometries
  kGlobe,  // geographies
  kCast,   // geometries that it casts to geographies
};

constexpr std::int32_t kWgs84Srid = 4326;

// The SRID that a row has when PostGIS compares it.
inline std::int32_t srid_on(Surface surface, std::int32_t srid) {
  return surface == Surface::kCast && srid <= 0 ? kWgs84Srid : srid;
}

// Metres to the radian. Two points whose coordinates are an angle apart on the sphere are between
// `least()` and `most()` times that angle apart on the spheroid.
struct Spheroid {
  double equator = 6378137;
  double pole = 6356752.314245179;

  double mean() const { return (2 * equator + pole) / 3; }
  Spheroid sphere() const { return {mean(), mean()}; }
  double least() const { return std::min(pole * pole / equator, equator * equator / pole); }
  double most() const { return std::max(pole * pole / equator, equator * equator / pole); }
};

class Target {
 public:
  // Between two points, PostGIS's rounding and ours are below this chord.
  static constexpr double kPointSlack = 1e-11;

  struct Row {
    Box geocentric;
    bool is_point;
  };

  // `other` is a whole geography.
  Target(const Header& other, Surface surface);

  // If not, nothing below may be asked.
  bool known() const { return known_; }
  bool is_point() const { return is_point_; }
  // The same as `kPointSlack` for any row. PostGIS's tolerances are decimetres between a point and
  // an edge, and metres between two edges: those on nearly one great circle count as meeting.
  double slack() const { return is_point_ ? 2e-7 : 2e-6; }
  const Box& geocentric() const { return geocentric_; }
  const Box& degrees() const { return degrees_; }
  bool is_cast() const { return surface_ == Surface::kCast; }
  bool same_srid(const Header& row) const { return srid_on(surface_, row.srid) == srid_; }

  // A box in degrees, with latitudes in range, around the geographies of a cell's rows. Nothing if
  // the cell can have none.
  std::optional<Box> extent_of(const Box& cell) const;
  // What the cells of a layer touch, if they hold a row within an angle. For a cast, only among
  // cells whose coordinates need no wrapping.
  Box reach(const Layer& layer, double angle) const;
  // Nothing if only the row's box in degrees is known, which is then as good as a cell.
  std::optional<Row> locate(const Header& row, bool whole) const;

 private:
  Surface surface_;
  std::int32_t srid_;
  bool known_ = false;
  bool is_point_ = false;
  Box geocentric_;
  Box degrees_;
};

}  // namespace lss

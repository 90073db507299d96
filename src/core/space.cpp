#include "core/space.h"

namespace lss {
namespace {

// PostGIS takes a vector below this for none, and a product with the normal below it for zero.
constexpr double kTolerance = 1e-12;
constexpr double kRounding = 1e-14;

double largest_of(const Point& vector) {
  return std::max({std::abs(vector[0]), std::abs(vector[1]), std::abs(vector[2])});
}
bool is_null(const Point& vector) { return largest_of(vector) <= kTolerance; }

Point offset(const Chain& ring, std::uint32_t vertex, const Point& from) {
  return {ring.at(vertex, 0) - from[0], ring.at(vertex, 1) - from[1], ring.at(vertex, 2) - from[2]};
}

// PostGIS's plane goes through the mean of the vertices. Its normal adds up those of three sectors,
// each the longer the smaller its sector is.
struct Plane {
  explicit Plane(const Chain& ring) {
    const std::uint32_t corners = ring.size - 1;
    for (int a = 0; a < 3; ++a) {
      for (std::uint32_t i = 0; i < corners; ++i) mean[a] += ring.at(i, a);
      mean[a] /= corners;
    }
    for (std::uint32_t sector = 0; sector < 3; ++sector) {
      const std::uint32_t first = sector * corners / 3;
      const Point u = offset(ring, first, mean);
      const Point v = offset(ring, first + corners / 3, mean);
      const Point cross = {u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2],
                           u[0] * v[1] - u[1] * v[0]};
      if (is_null(u) || is_null(v) || is_null(cross)) continue;
      const double square = cross[0] * cross[0] + cross[1] * cross[1] + cross[2] * cross[2];
      for (int a = 0; a < 3; ++a) normal[a] += cross[a] / square;
    }
  }

  Point mean{};
  Point normal{};
};

struct Surfaces final : ChainVisitor {
  void visit_empty() override { anywhere = true; }

  // A point is in a polygon if it is on the plane, and in the ring as seen along the axis that is
  // nearest to the normal.
  void visit(const Chain& ring) override {
    if (!fits_planes || ring.hole || ring.size < 4) return;
    const Plane plane(ring);
    const Point& normal = plane.normal;
    anywhere = anywhere || !std::isfinite(normal[0] + normal[1] + normal[2]);
    const double largest = largest_of(normal);
    for (int a = 0; a < 3 && largest > kTolerance / 2; ++a) {
      if (std::abs(normal[a]) < largest * (1 - kTolerance)) continue;
      const int u = (a + 1) % 3;
      const int v = (a + 2) % 3;
      const double thickness = kTolerance / largest + std::abs(plane.mean[a]) * kRounding;
      for (std::uint32_t i = 0; i < ring.size; ++i) {
        const Point at = offset(ring, i, plane.mean);
        const double on_plane = plane.mean[a] - (normal[u] * at[u] + normal[v] * at[v]) / normal[a];
        box.set(a, std::min(box.lo[a], on_plane - thickness),
                std::max(box.hi[a], on_plane + thickness));
      }
    }
  }

  Box box;
  bool fits_planes = false;
  bool anywhere = false;
};

}  // namespace

std::optional<Box> space_box(const Header& geometry) {
  if (!may_leave_box(geometry)) return geometry.box;
  if (geometry.has_z && !geometry.box.bounded(2)) return std::nullopt;
  Surfaces surfaces;
  surfaces.box = geometry.box;
  surfaces.fits_planes = geometry.has_z && geometry.type != ShapeType::kMultiPoint &&
                         geometry.type != ShapeType::kMultiLine;
  if (!visit_chains(geometry, surfaces) || surfaces.anywhere) return std::nullopt;
  return surfaces.box;
}

}  // namespace lss

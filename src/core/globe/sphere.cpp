#include "core/globe/sphere.h"

namespace lss {
namespace {

constexpr int kStoredBoxBytes = 6 * sizeof(float);
// Below this chord an edge is as good as straight; above the other, its plane is ill defined.
constexpr double kShortEdge = 1e-7;
constexpr double kLongEdge = 1.9999;

double dot(const Point& a, const Point& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

// The direction at `from` of the great circle to `to`.
Point heading(const Point& from, const Point& to) {
  Point step = {to[0] - from[0], to[1] - from[1], to[2] - from[2]};
  const double inwards = dot(step, from);
  for (int a = 0; a < 3; ++a) step[a] -= inwards * from[a];
  const double length = std::sqrt(dot(step, step));
  for (int a = 0; a < 3; ++a) step[a] /= length;
  return step;
}

// The box of points and of great-circle edges.
struct Arcs final : ChainVisitor {
  void visit(const Chain& chain) override {
    Box previous;
    for (std::uint32_t i = 0; i < chain.size; ++i) {
      const Box vertex = geocentric_point(chain.at(i, 0), chain.at(i, 1));
      box = box.joined(vertex);
      if (i > 0) add_edge(previous, vertex);
      previous = vertex;
    }
  }

  // A coordinate peaks inside an edge if it rises from both ends.
  void add_edge(const Box& from, const Box& to) {
    const double chord = from.distance(to);
    antipodal = antipodal || chord > kLongEdge;
    if (chord < kShortEdge || antipodal) return;
    const Point out = heading(from.lo, to.lo);
    const Point back = heading(to.lo, from.lo);
    for (int a = 0; a < 3; ++a) {
      const double peak = std::sqrt(from.lo[a] * from.lo[a] + out[a] * out[a]);
      if (out[a] > 0 && back[a] > 0) box.hi[a] = std::max(box.hi[a], peak);
      if (out[a] < 0 && back[a] < 0) box.lo[a] = std::min(box.lo[a], -peak);
    }
  }

  Box box = Box::nothing();
  bool antipodal = false;
};

bool straddles_zero(const Box& box, int axis) { return box.lo[axis] <= 0 && box.hi[axis] >= 0; }

// The least and the greatest square of a coordinate.
double least_square(const Box& box, int axis) {
  const double least = std::max({0.0, box.lo[axis], -box.hi[axis]});
  return least * least;
}
double greatest_square(const Box& box, int axis) {
  const double greatest = std::max(-box.lo[axis], box.hi[axis]);
  return greatest * greatest;
}

bool is_bare_point(const Header& geography) {
  return geography.type == ShapeType::kPoint && !geography.stores_box;
}

double squared_sine(double degrees) {
  const double sine = std::sin(degrees * kDegree);
  return sine * sine;
}

// The least and the greatest sine of an interval of degrees.
std::pair<double, double> sines(double lo, double hi) {
  const double first = std::sin(lo * kDegree);
  const double last = std::sin(hi * kDegree);
  return {passes(lo, hi, -90) ? -1 : std::min(first, last),
          passes(lo, hi, 90) ? 1 : std::max(first, last)};
}

// The radius of a box's shortest parallel.
double least_parallel(const Box& box) {
  return std::max(0.0, std::cos(std::max(-box.lo[1], box.hi[1]) * kDegree));
}

// The shorter way round from one box's longitudes to the other's.
double longitude_gap(const Box& a, const Box& b) {
  double apart = std::abs(a.centre(0) - b.centre(0));
  if (apart > 180) apart = std::abs(std::remainder(apart, 360));
  return std::max(0.0, apart - (a.size(0) + b.size(0)) / 2);
}

}  // namespace

Box geocentric_point(double longitude, double latitude) {
  const double parallel = std::cos(latitude * kDegree);
  const Point point = {parallel * std::cos(longitude * kDegree),
                       parallel * std::sin(longitude * kDegree), std::sin(latitude * kDegree)};
  return Box{point, point}.projected(3);
}

std::optional<Box> geocentric_box(const Header& geography) {
  if (!geography.boxed()) return std::nullopt;
  if (!geography.stores_box) {
    const bool has_area =
        geography.type == ShapeType::kPolygon || geography.type >= ShapeType::kMultiPolygon;
    Arcs arcs;
    if (has_area || !visit_chains(geography, arcs) || arcs.antipodal) return std::nullopt;
    return arcs.box;
  }
  std::array<float, 6> stored{};
  std::memcpy(stored.data(), geography.body.data() - kStoredBoxBytes, kStoredBoxBytes);
  Box box;
  for (std::size_t a = 0; a < 3; ++a) {
    const int axis = static_cast<int>(a);
    box.set(axis, stored[2 * a], stored[2 * a + 1]);
    if (!box.bounded(axis) || box.size(axis) < 0) return std::nullopt;
  }
  return box;
}

Box geocentric_patch(const Box& degrees) {
  const auto [shortest, longest] = sines(degrees.lo[1] + 90, degrees.hi[1] + 90);
  Box box;
  for (int a = 0; a < 2; ++a) {
    const double turn = a == 0 ? 90 : 0;
    const auto [least, most] = sines(degrees.lo[0] + turn, degrees.hi[0] + turn);
    box.set(a, least * (least < 0 ? longest : shortest), most * (most > 0 ? longest : shortest));
  }
  box.set(2, std::sin(degrees.lo[1] * kDegree), std::sin(degrees.hi[1] * kDegree));
  return box;
}

Box degrees_of(const Box& geocentric) {
  const Box& box = geocentric;
  const bool round_axis = straddles_zero(box, 0) && straddles_zero(box, 1);
  Box degrees = whole_globe();
  if (round_axis && straddles_zero(box, 2)) return degrees;

  const double near = std::sqrt(least_square(box, 0) + least_square(box, 1));
  const double far = std::sqrt(greatest_square(box, 0) + greatest_square(box, 1));
  degrees.set(1, std::max(-90.0, std::atan2(box.lo[2], box.lo[2] < 0 ? near : far) / kDegree),
              std::min(90.0, std::atan2(box.hi[2], box.hi[2] > 0 ? near : far) / kDegree));
  if (round_axis) return degrees;

  // The corners that lie farthest clockwise and anticlockwise, seen from the axis.
  const bool behind = box.hi[0] < 0;
  const bool ahead = box.lo[0] > 0;
  const double first_y = behind || (!ahead && box.hi[1] < 0) ? box.hi[1] : box.lo[1];
  const double last_y = ahead || (!behind && box.hi[1] < 0) ? box.hi[1] : box.lo[1];
  const double first = std::atan2(first_y, first_y < 0 ? box.lo[0] : box.hi[0]) / kDegree;
  const double last = std::atan2(last_y, last_y < 0 ? box.hi[0] : box.lo[0]) / kDegree;
  degrees.set(0, std::clamp(first, -180.0, 180.0), last < first - 90 ? last + 360 : last);
  return degrees;
}

void box_in_degrees(Header& geography) {
  if (!geography.boxed()) return;
  if (is_bare_point(geography)) {
    geography.box = geography.box.projected(2);
    if (!whole_globe().contains(geography.box)) geography.extent = Header::Extent::kIrregular;
  } else if (const std::optional<Box> box = geocentric_box(geography)) {
    geography.box = degrees_of(box->expanded(3 * kFloatStep));
  } else {
    geography.extent = Header::Extent::kIrregular;
  }
}

bool holds_geography(const Box& cell, const Header& geography) {
  if (cell.contains(geography.box)) return true;
  const std::optional<Box> geocentric = geocentric_box(geography);
  if (!geocentric || is_bare_point(geography) || cell.lo[0] > 180) return false;
  // The wider box may have reached the date line or a pole, where this one stops short.
  const Box box = degrees_of(geocentric->expanded(kFloatStep));
  return cell.contains(box) ||
         cell.contains(Box::planar(box.lo[0] + 360, box.lo[1], box.hi[0] + 360, box.hi[1])) ||
         cell.contains(Box::planar(-180, box.lo[1], 180, box.hi[1]));
}

double least_haversine(const Box& a, const Box& b) {
  const double across = std::max({0.0, a.lo[1] - b.hi[1], b.lo[1] - a.hi[1]});
  const double by_latitude = across > 0 ? squared_sine(across / 2) : 0;
  const double along = longitude_gap(a, b);
  if (along == 0) return by_latitude;
  const double parallel_a = least_parallel(a);
  const double parallel_b = least_parallel(b);
  const double bound = by_latitude + parallel_a * parallel_b * squared_sine(along / 2);
  if (std::max(a.size(1), b.size(1)) < 1 && std::min(parallel_a, parallel_b) > 0.1) return bound;
  // A box that comes near a pole has a short parallel, but the other must still reach its meridian.
  const double parallel = std::max(parallel_a, parallel_b);
  const double sine2 = parallel * parallel * squared_sine(std::min(along, 90.0));
  return std::max(bound, sine2 / (2 + 2 * std::sqrt(1 - sine2)));
}

Box widened(const Box& box, double angle) {
  const double south = box.lo[1] - angle / kDegree;
  const double north = box.hi[1] + angle / kDegree;
  Box wide = Box::planar(-180, std::max(south, -90.0), 180, std::min(north, 90.0));
  if (south <= -90 || north >= 90) return wide;
  const double sine = std::sin(angle) / least_parallel(box);
  const double by = std::asin(std::min(sine, 1.0)) / kDegree;
  if (sine < 0.999 && box.size(0) + 2 * by < 360) wide.set(0, box.lo[0] - by, box.hi[0] + by);
  return wide;
}

}  // namespace lss

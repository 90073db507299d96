#include "core/course/reckoning.h"

#include "core/course/geodesic.h"
#include "core/error.h"

namespace lss {
namespace {

// A leg may be this many metres off at its quarters. The rest of the metre is for what lies
// between those, and for the rounding of times.
constexpr double kTolerance = 0.75;
// The quarters tell the error only of a leg that spans a small angle, seen from the centre and
// seen from the axis. Both are in degrees.
constexpr double kLongestLeg = 10;
constexpr double kWidestLeg = 20;
// A leg over a pole is never narrow, but one of so few metres cannot be far off.
constexpr double kShortestLeg = 0.2;
// The most metres that an object may go between two adjacent doubles of time.
constexpr double kLongestTick = 0.05;
constexpr double kMostParts = 16;

double next_time(double m) { return std::nextafter(m, kInfinity); }

void require_storable(const Waypoint& at) {
  if (!in_float_range(std::min({at.x, at.y, at.z}), std::max({at.x, at.y, at.z}))) {
    throw Error(Error::Kind::kLimit, "the course has coordinates that are too large",
                "Check the point, the speed and the climb. Coordinates must stay within 3.4e38.");
  }
}

// The end of the course, for an object that only climbs.
Waypoint checked_end(const Departure& departure) {
  require_sound(departure);
  const Waypoint& from = departure.from;
  const Waypoint end{from.x, from.y, from.z + departure.climb * departure.seconds,
                     std::max(departure.until, next_time(from.m))};
  require_storable(from);
  require_storable(end);
  return end;
}

// The same meridian as `longitude`, at most half a turn from `near`.
double unwrapped(double longitude, double near) {
  return longitude - near > 180    ? longitude - 360
         : longitude - near < -180 ? longitude + 360
                                   : longitude;
}

// Cuts a geodesic into legs that are straight enough in degrees.
class Legs {
 public:
  Legs(const Departure& departure, const Spheroid& spheroid)
      : departure_(departure),
        geodesic_(spheroid, {departure.from.x, departure.from.y}, departure.heading),
        metres_per_degree_(spheroid.most() * kDegree),
        vertices_(1, departure.from) {}

  Vector<Waypoint> until(const Waypoint& end) {
    const Geodesic::Place place = geodesic_.after(departure_.speed * departure_.seconds);
    go_to({place.longitude, place.latitude, end.z, end.m});
    return std::move(vertices_);
  }

 private:
  Waypoint exact_at(double m) const {
    const double seconds = m - departure_.from.m;
    const Geodesic::Place place = geodesic_.after(departure_.speed * seconds);
    return {place.longitude, place.latitude, departure_.from.z + departure_.climb * seconds, m};
  }

  // In metres, and rather too much.
  double error_at(const Waypoint& from, const Waypoint& to, double share) const {
    const Waypoint exact = exact_at(from.m + (to.m - from.m) * share);
    const Waypoint drawn = interpolate(from, to, exact.m);
    const double widest = std::cos(std::min(std::abs(exact.y), std::abs(drawn.y)) * kDegree);
    return metres_per_degree_ *
           std::hypot((unwrapped(exact.x, drawn.x) - drawn.x) * widest, exact.y - drawn.y);
  }

  // Into how many parts to cut a leg; 1 if it will do.
  int parts_of(const Waypoint& from, Waypoint to) const {
    const double metres = departure_.speed * (to.m - from.m);
    if (metres <= kShortestLeg) return 1;
    to.x = unwrapped(to.x, from.x);
    if (metres > kLongestLeg * metres_per_degree_ || std::abs(to.x - from.x) > kWidestLeg) return 2;
    const double error =
        std::max({error_at(from, to, 0.25), error_at(from, to, 0.5), error_at(from, to, 0.75)});
    // The error grows with the square of the length. A leg that needs many parts is halved first,
    // so that they are not all as short as its worst stretch needs them.
    const double parts = std::ceil(std::sqrt(error / kTolerance));
    return parts <= kMostParts ? std::max(1, static_cast<int>(parts)) : 2;
  }

  void go_to(const Waypoint& to) {
    poll();
    const Waypoint from = vertices_.back();
    const int parts = parts_of(from, to);
    if (parts == 1) return add_leg(to);
    for (int part = 1; part < parts; ++part) {
      const double m = from.m + (to.m - from.m) * part / parts;
      if (vertices_.back().m < m && m < to.m) go_to(exact_at(m));
    }
    go_to(to);
  }

  void add_leg(Waypoint to) {
    const Waypoint from = vertices_.back();
    const double reached = unwrapped(to.x, from.x);
    if (std::abs(reached) <= 180) {
      to.x = reached;
    } else {
      cross_date_line(from, {reached, to.y, to.z, to.m});
    }
    if (vertices_.back().m < to.m) vertices_.push_back(to);
    if (vertices_.size() > kMaxCourseVertices) {
      throw Error(Error::Kind::kLimit, "the course would need more than 100000 vertices",
                  "Shorten the horizon, and check that the speed is in metres a second.");
    }
  }

  // `to` lies beyond 180 or -180. An end of the leg whose time is needed moves onto the line.
  void cross_date_line(const Waypoint& from, const Waypoint& to) {
    const double edge = std::copysign(180, to.x);
    double m = from.m + (to.m - from.m) * ((edge - from.x) / (to.x - from.x));
    if (from.x != edge) m = std::max(m, next_time(from.m));
    m = std::min(m, std::nextafter(to.m, -kInfinity));
    const Waypoint at = interpolate(from, to, m);
    if (m == from.m) vertices_.pop_back();
    vertices_.push_back({edge, at.y, at.z, m});
    vertices_.push_back({-edge, at.y, at.z, next_time(m)});
  }

  Departure departure_;
  Geodesic geodesic_;
  double metres_per_degree_;
  Vector<Waypoint> vertices_;
};

}  // namespace

void require_sound(const Departure& departure) {
  const Waypoint& from = departure.from;
  if (!std::isfinite(from.x) || !std::isfinite(from.y) || !std::isfinite(from.z)) {
    throw Error(Error::Kind::kValue, "the point of a course must have finite coordinates",
                "Pass NULL for a position that is not known.");
  }
  if (!std::isfinite(departure.speed) || !std::isfinite(departure.heading) ||
      !std::isfinite(departure.climb)) {
    throw Error(Error::Kind::kValue, "the speed, heading and climb of a course must be finite",
                "Pass NULL for one that is not known.");
  }
  if (departure.speed < 0) {
    throw Error(
        Error::Kind::kValue, "the speed of a course must not be negative",
        "To go backwards, add 180 to the heading. Pass NULL for a speed that is not known.");
  }
}

Vector<Waypoint> reckon_in_plane(const Departure& departure) {
  Waypoint end = checked_end(departure);
  const SineAndCosine heading = SineAndCosine::of_degrees(departure.heading);
  const double length = std::min(departure.speed * departure.seconds, 1e300);
  end.x += length * heading.sine;
  end.y += length * heading.cosine;
  require_storable(end);
  return {departure.from, end};
}

Vector<Waypoint> reckon_on_globe(const Departure& departure, const Spheroid& spheroid) {
  Waypoint end = checked_end(departure);
  if (std::abs(departure.from.y) > 90) {
    throw Error(Error::Kind::kValue, "the latitude of a course must be from -90 to 90",
                "In a geographic SRID, x is the longitude and y the latitude.");
  }
  Departure wrapped = departure;
  wrapped.from.x = end.x = std::remainder(departure.from.x, 360);
  if (departure.speed == 0) return {wrapped.from, end};

  const double latest = std::max({std::abs(departure.from.m), std::abs(end.m), 1.0});
  if (departure.speed * (next_time(latest) - latest) > kLongestTick) {
    throw Error(Error::Kind::kLimit, "the course is too fast to be kept within a metre",
                "Check the time, and that the speed is in metres a second.");
  }
  return Legs(wrapped, spheroid).until(end);
}

}  // namespace lss

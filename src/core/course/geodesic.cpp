#include "core/course/geodesic.h"

namespace lss {
namespace {

// Each round gains about three digits on the earth.
constexpr int kMostRounds = 30;
constexpr double kSettledArc = 1e-12;
// Stands for the cosine of a pole's latitude, so that the start still has a meridian.
constexpr double kNearlyZero = 1e-100;

}  // namespace

SineAndCosine SineAndCosine::of_degrees(double degrees) {
  int quarters = 0;
  const double rest = std::remquo(degrees, 90, &quarters) * kDegree;
  const double sine = std::sin(rest);
  const double cosine = std::cos(rest);
  switch (static_cast<unsigned>(quarters) % 4) {
    case 0:
      return {sine, cosine};
    case 1:
      return {cosine, -sine};
    case 2:
      return {-sine, -cosine};
    default:
      return {-cosine, sine};
  }
}

Geodesic::Geodesic(const Spheroid& spheroid, const Place& start, double heading)
    : longitude_(start.longitude),
      flattening_(1 - spheroid.pole / spheroid.equator),
      heading_(SineAndCosine::of_degrees(heading)) {
  const SineAndCosine latitude = SineAndCosine::of_degrees(start.latitude);
  const double north = (1 - flattening_) * latitude.sine;
  const double length = std::hypot(north, latitude.cosine);
  start_ = {north / length, std::max(latitude.cosine / length, kNearlyZero)};
  node_sine_ = start_.cosine * heading_.sine;
  from_node_ = std::atan2(start_.sine, start_.cosine * heading_.cosine);

  const double tilt = 1 - node_sine_ * node_sine_;
  const double ratio = spheroid.equator / spheroid.pole;
  const double u = tilt * (ratio * ratio - 1);
  arc_per_metre_ =
      1 / (spheroid.pole * (1 + u / 16384 * (4096 + u * (-768 + u * (320 - 175 * u)))));
  arc_series_ = u / 1024 * (256 + u * (-128 + u * (74 - 47 * u)));
  longitude_series_ = flattening_ / 16 * tilt * (4 + flattening_ * (4 - 3 * tilt));
}

Geodesic::Place Geodesic::after(double metres) const {
  const double plain = metres * arc_per_metre_;
  double arc = plain;
  double sine = 0;
  double cosine = 0;
  double middle = 0;  // the cosine of twice the arc from the node to halfway
  for (int round = 1;; ++round) {
    sine = std::sin(arc);
    cosine = std::cos(arc);
    middle = std::cos(2 * from_node_ + arc);
    const double b = arc_series_;
    const double third = b / 6 * middle * (4 * sine * sine - 3) * (4 * middle * middle - 3);
    const double better =
        plain + b * sine * (middle + b / 4 * (cosine * (2 * middle * middle - 1) - third));
    if (std::abs(better - arc) < kSettledArc || round == kMostRounds) break;
    arc = better;
  }

  const double north = start_.sine * cosine + start_.cosine * sine * heading_.cosine;
  const double ahead = start_.sine * sine - start_.cosine * cosine * heading_.cosine;
  const double latitude = std::atan2(north, (1 - flattening_) * std::hypot(node_sine_, ahead));
  const double on_sphere = std::atan2(
      sine * heading_.sine, start_.cosine * cosine - start_.sine * sine * heading_.cosine);
  const double c = longitude_series_;
  const double lag = (1 - c) * flattening_ * node_sine_ *
                     (arc + c * sine * (middle + c * cosine * (2 * middle * middle - 1)));
  return {std::remainder(longitude_ + (on_sphere - lag) / kDegree, 360),
          std::clamp(latitude / kDegree, -90.0, 90.0)};
}

}  // namespace lss

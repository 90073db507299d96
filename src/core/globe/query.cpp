#include "core/globe/query.h"

namespace lss {
namespace {

// The radii are measured, not given, for spheroids other than WGS 84.
constexpr double kRadiusError = 1e-9;
// Two geocentric boxes that overlap once rounded were no farther apart than this angle.
constexpr double kRoundedBoxes = 4 * kFloatStep;
// A geocentric box stays within sqrt(3) diameters of its shape, and an angle up to a right one is
// at most pi / 2 times its sine.
constexpr double kBoxSpread = 2.75;

double haversine_of(double angle) {
  const double half = chord_of(angle) / 2;
  return half * half;
}

}  // namespace

GlobePredicate::GlobePredicate(Op op, const Header& other, Surface surface, double distance,
                               const Spheroid& spheroid)
    : target_(other, surface),
      boxes_only_(op == Op::kOverlaps),
      is_empty_(other.extent == Header::Extent::kEmpty) {
  narrows_ = target_.known() && distance >= 0;
  if (!narrows_) return;
  const double farthest = distance / spheroid.least() * (1 + kRadiusError);
  angle_ = boxes_only_ ? kRoundedBoxes : farthest + target_.slack();
  haversine_ = haversine_of(angle_) * (1 + kRadiusError);
  beyond_ = chord_of(farthest);
  if (op == Op::kDWithin && target_.is_point()) {
    within_ = chord_of(distance / spheroid.most() * (1 - kRadiusError)) - Target::kPointSlack;
  }
}

Match GlobePredicate::test(const Box& cell) const {
  if (!narrows_) return is_empty_ ? Match::kNone : Match::kMaybe;
  const std::optional<Box> extent = target_.extent_of(cell);
  if (!extent) return Match::kNone;
  // The cell of a geography holds its geocentric box; that of a geometry only its vertices.
  if (boxes_only_ && target_.is_cast()) {
    return std::min(test_boxes(geocentric_patch(*extent)), Match::kMaybe);
  }
  // Most cells that are tested lie well to the north or south, which needs no sines.
  const Box& target = target_.degrees();
  const double across = std::max(extent->lo[1] - target.hi[1], target.lo[1] - extent->hi[1]);
  if (across * kDegree > angle_ || least_haversine(*extent, target) > haversine_)
    return Match::kNone;
  // A shape's box in degrees is made from its geocentric box, and is looser.
  if (target_.is_point() || boxes_only_) return Match::kMaybe;
  const double chord = geocentric_patch(*extent).distance(target_.geocentric());
  return chord > beyond_ + target_.slack() ? Match::kNone : Match::kMaybe;
}

// Only a band of latitudes, since longitudes wrap around. A cast wraps latitudes too.
Box GlobePredicate::bounds() const {
  Box band;
  if (narrows_ && !target_.is_cast()) {
    const Box around = target_.degrees().expanded(angle_ / kDegree * (1 + kRadiusError));
    band.set(1, around.lo[1], around.hi[1]);
  }
  return band;
}

Box GlobePredicate::reach(const Layer& layer) const {
  if (!narrows_) return is_empty_ ? Box::nothing() : Box{};
  if (!boxes_only_ || !target_.is_cast()) return target_.reach(layer, angle_);
  const double spread = kBoxSpread * std::hypot(layer.cell_size(0), layer.cell_size(1)) * kDegree;
  return target_.reach(layer, spread < 1 ? angle_ + spread : kHalfTurn);
}

std::optional<Box> GlobePredicate::wrapped_reach(const Layer& layer) const {
  if (!narrows_ || !target_.is_cast()) return std::nullopt;
  return reach(layer);
}

// PostGIS rounds both boxes outwards, so a narrow gap is left to it.
Match GlobePredicate::test_boxes(const Box& row) const {
  const Box& other = target_.geocentric();
  double gap = -kInfinity;
  for (int a = 0; a < 3; ++a) {
    gap = std::max({gap, row.lo[a] - other.hi[a], other.lo[a] - row.hi[a]});
  }
  if (gap > 2 * kFloatStep) return Match::kNone;
  return gap < -Target::kPointSlack ? Match::kAll : Match::kMaybe;
}

Match GlobePredicate::test_row(const Header& row, bool whole, bool true_box) const {
  if (!narrows_ || !true_box) return Match::kMaybe;
  if (!target_.same_srid(row) && (!boxes_only_ || target_.is_cast())) return Match::kMaybe;
  const std::optional<Target::Row> located = target_.locate(row, whole);
  if (!located) return test(row.box);
  if (boxes_only_) return test_boxes(located->geocentric);

  const double chord = located->geocentric.distance(target_.geocentric());
  const bool points = located->is_point && target_.is_point();
  if (chord > beyond_ + (points ? Target::kPointSlack : target_.slack())) return Match::kNone;
  return points && chord < within_ ? Match::kAll : Match::kMaybe;
}

Point GlobeMetric::centre() const {
  if (!target_.known()) return {};
  return {std::remainder(target_.degrees().centre(0), 360), target_.degrees().centre(1)};
}

double GlobeMetric::lower(const Box& cell) const {
  if (!target_.known()) return 0;
  const std::optional<Box> extent = target_.extent_of(cell);
  const double chord = extent ? 2 * std::sqrt(least_haversine(*extent, target_.degrees())) : 2;
  return angle_of(chord - target_.slack()) * radius_ * (1 - kRadiusError);
}

DistanceBounds GlobeMetric::of_row(const Header& row, bool whole) const {
  if (!target_.known() || !target_.same_srid(row)) return {};
  const std::optional<Target::Row> located = target_.locate(row, whole);
  if (!located) return {lower(row.box)};
  const double chord = located->geocentric.distance(target_.geocentric());
  if (!located->is_point || !target_.is_point()) {
    return {angle_of(chord - target_.slack()) * radius_ * (1 - kRadiusError)};
  }
  return {angle_of(chord - Target::kPointSlack) * radius_ * (1 - kRadiusError),
          angle_of(chord + Target::kPointSlack) * radius_ * (1 + kRadiusError)};
}

}  // namespace lss

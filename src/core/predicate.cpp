#include "core/predicate.h"

#include "core/space.h"

namespace lss {
namespace {

// ST_DFullyWithin may be computed on a buffer, which GEOS only approximates.
constexpr double kBufferError = 1.05;

double magnitude(const Box& box) {
  double largest = 0;
  for (int a = 0; a < kMaxDims; ++a) {
    if (box.bounded(a)) largest = std::max({largest, -box.lo[a], box.hi[a]});
  }
  return largest;
}

// PostGIS and GEOS disagree with themselves about lines and polygons that are only a point.
bool is_sound(const Header& geometry) {
  if (geometry.type == ShapeType::kPoint || geometry.type == ShapeType::kMultiPoint) return true;
  const Box box = geometry.box.projected(2);
  return geometry.is_plain() && box.size(0) + box.size(1) > magnitude(box) * 0x1p-21;
}

// `first op second` compares one edge of each box.
BoxRegion beside(Op op, const Box& other, bool row_is_second) {
  const int index = static_cast<int>(op) - static_cast<int>(Op::kLeft);
  const int axis = index / 4;
  const bool strict = index % 2 == 0;
  const bool first_is_less = index % 4 < 2;
  const bool first_upper = first_is_less;
  const bool second_upper = first_is_less != strict;

  const bool row_upper = row_is_second ? second_upper : first_upper;
  const bool other_upper = row_is_second ? first_upper : second_upper;
  const double edge = other_upper ? other.hi[axis] : other.lo[axis];
  BoxRegion region;
  Box& corner = row_upper ? region.upper_corner : region.lower_corner;
  if (first_is_less != row_is_second) {
    corner.hi[axis] = strict ? std::nextafter(edge, -kInfinity) : edge;
  } else {
    corner.lo[axis] = strict ? std::nextafter(edge, kInfinity) : edge;
  }
  return region;
}

BoxRegion containing_in_plane(const Box& box) {
  BoxRegion region;
  for (int a = 0; a < 2; ++a) {
    region.lower_corner.hi[a] = box.lo[a];
    region.upper_corner.lo[a] = box.hi[a];
  }
  return region;
}

BoxRegion box_region(Op op, const Box& box, bool row_is_second) {
  switch (op) {
    case Op::kOverlaps:
    case Op::kOverlapsNd:
      return BoxRegion::overlapping(box);
    case Op::kContainsBox:
      return containing_in_plane(box);
    case Op::kWithinBox:
      return BoxRegion::within(box);
    case Op::kSameBox: {
      BoxRegion region;
      region.lower_corner = Box{box.lo, box.lo}.projected(2);
      region.upper_corner = Box{box.hi, box.hi}.projected(2);
      return region;
    }
    default:
      return beside(op, box, row_is_second);
  }
}

Op converse(Op op) {
  switch (op) {
    case Op::kContainsBox:
      return Op::kWithinBox;
    case Op::kWithinBox:
      return Op::kContainsBox;
    case Op::kContains:
      return Op::kWithin;
    case Op::kWithin:
      return Op::kContains;
    default:
      return op;
  }
}

}  // namespace

double rounding_slack(const Box& box, double reach) {
  return (magnitude(box) + reach) * 1e-10 + 1e-11;
}

Predicate::Predicate(Op op, const Header& other, double distance, bool row_is_second)
    : op_(row_is_second ? converse(op) : op), srid_(other.srid) {
  if (!(distance >= 0 && distance < kInfinity)) return;
  if (other.extent == Header::Extent::kEmpty && !holds_for_empty())
    knowledge_ = Knowledge::kOnlyEmpty;
  if (!other.boxed()) return;
  box_ = other.box.projected(op == Op::kOverlapsNd || op == Op::kDWithin3d ? 3 : 2);
  if (is_box_op(op)) {
    knowledge_ = Knowledge::kBoxes;
    necessary_ = box_region(op_, box_, row_is_second);
    can_be_sure_ = op != Op::kOverlapsNd || (!other.has_m && other.has_z == box_.bounded(2));
  } else if (box_is_true(other)) {
    if (op == Op::kDWithin3d) {
      const std::optional<Box> box = space_box(other);
      if (!box) return;
      box_ = *box;
    }
    knowledge_ = Knowledge::kBoxes;
    prepare_function(other, distance);
  }
}

void Predicate::prepare_function(const Header& other, double distance) {
  slack_ = rounding_slack(box_, distance);
  can_be_sure_ =
      is_sound(other) && (op_ == Op::kIntersects || op_ == Op::kWithin || op_ == Op::kDWithin);
  if (op_ < Op::kDWithin) {
    necessary_ = op_ == Op::kContains ? containing_in_plane(box_) : BoxRegion::overlapping(box_);
    convex_.assign(other, slack_);
    return;
  }
  beyond_ = distance * (op_ == Op::kDFullyWithin ? kBufferError : 1) + slack_;
  necessary_ = BoxRegion::overlapping(box_.expanded(beyond_));
  const bool is_3d_point = op_ == Op::kDWithin3d && other.type == ShapeType::kPoint && other.has_z;
  const std::optional<Chain> chain = can_be_sure_ || is_3d_point ? only_chain(other) : std::nullopt;
  if (chain) {
    vertex_ = {chain->at(0, 0), chain->at(0, 1), is_3d_point ? chain->at(0, 2) : 0};
    within_ = distance - slack_;
  }
}

Match Predicate::test_shape(const Box& box) const {
  if (op_ < Op::kDWithin) return convex_.empty() ? Match::kMaybe : convex_.test(box);
  if (box.distance(box_) > beyond_) return Match::kNone;
  return box.farthest(vertex_, 2) < within_ ? Match::kAll : Match::kMaybe;
}

// Without Z on either side PostGIS measures in the plane, and says so in a notice.
Match Predicate::test_in_space(const Header& row, bool whole) const {
  const std::optional<Box> box = whole || !may_leave_box(row) ? space_box(row) : std::nullopt;
  if (!box) return Match::kMaybe;
  if (box->distance(box_) > beyond_) return Match::kNone;
  const bool sure = row.type == ShapeType::kPoint && box->farthest(vertex_, 3) < within_;
  return sure ? Match::kAll : Match::kMaybe;
}

Match Predicate::test(const Box& cell) const {
  if (knowledge_ != Knowledge::kBoxes) {
    return knowledge_ == Knowledge::kNothing ? Match::kMaybe : Match::kNone;
  }
  Match match = necessary_.test(cell);
  if (match != Match::kNone && !is_box_op(op_)) match = test_shape(cell);
  return can_be_sure_ ? match : std::min(match, Match::kMaybe);
}

Box Predicate::reach(const Layer& layer) const {
  return knowledge_ == Knowledge::kOnlyEmpty ? Box::nothing() : necessary_.reach(layer);
}

Match Predicate::test_row(const Header& row, bool whole, bool true_box) const {
  if (knowledge_ != Knowledge::kBoxes || !row.boxed()) return Match::kMaybe;
  if (is_box_op(op_)) {
    if (!necessary_.matches(row.box)) return Match::kNone;
    const bool odd_height = op_ == Op::kOverlapsNd && row.has_z != row.box.bounded(2);
    return can_be_sure_ && !odd_height ? Match::kAll : Match::kMaybe;
  }
  if (row.srid != srid_ || !true_box) return Match::kMaybe;
  if (op_ == Op::kDWithin3d) return test_in_space(row, whole);
  if (!necessary_.matches(row.box)) return Match::kNone;
  if (!row.is_plain()) return Match::kMaybe;

  const Match match = test_shape(row.box);
  if (match == Match::kNone) return match;
  if (!can_be_sure_ || !is_sound(row)) return Match::kMaybe;
  // An invalid line or polygon need not be within what surrounds it.
  if (op_ == Op::kWithin && row.type != ShapeType::kPoint) return Match::kMaybe;
  // PostGIS stops measuring at an EMPTY part.
  if (op_ == Op::kDWithin && row.type >= ShapeType::kMultiPoint && !(whole && space_box(row))) {
    return Match::kMaybe;
  }
  if (match == Match::kAll || op_ != Op::kIntersects || convex_.empty() || !whole) return match;

  // The slack is too narrow for the rounding of a row that reaches much farther than the polygon.
  if (rounding_slack(row.box, 0) > slack_ * 1000) return Match::kMaybe;
  const std::optional<Chain> chain = only_chain(row);
  return chain && convex_.meets(*chain, row.type == ShapeType::kPolygon) ? Match::kAll
                                                                         : Match::kMaybe;
}

}  // namespace lss

#include "core/watch/members.h"

#include "core/watch/courses/leg.h"
#include "core/watch/outline.h"

namespace lss::watch {
namespace {

using Form = Member::Form;

constexpr double kRelativeSlack = 1e-10;
constexpr float kLeastSlack = 1e-11F;
// PostGIS lets edges on the globe meet that are metres apart; see `Target::slack`.
constexpr float kSlackOfEdges = 2e-6F;

float planar_slack(const Extent& box) {
  const double size = std::max({-box.lo[0], -box.lo[1], box.hi[0], box.hi[1]});
  return static_cast<float>(std::isfinite(size) ? size * kRelativeSlack : 0) + kLeastSlack;
}

Extent extent_of(const Box& box, bool in_space) {
  return {{box.lo[0], box.lo[1], in_space ? box.lo[2] : 0},
          {box.hi[0], box.hi[1], in_space ? box.hi[2] : 0}};
}

}  // namespace

void Members::blame(Side side, RowNumber row, Trouble Member::*kind, Trouble trouble) {
  const bool is_new = std::exchange(at(side, row).*kind, trouble) == 0 && trouble != 0;
  if (!is_new) return;
  troubled_.push_back({rule_.is_symmetric ? kA : side, row, trouble});
  if (troubled_.size() > 2 * tidy_size_ + 64) troubled();
}

std::span<const Members::Troubled> Members::troubled() {
  for (Troubled& it : troubled_) {
    const Member& member = at(it.side, it.row);
    it.trouble = member.choice_trouble != 0 ? member.choice_trouble : member.shape_trouble;
  }
  std::erase_if(troubled_, [](const Troubled& it) { return it.trouble == 0; });
  const auto place = [](const Troubled& it) { return std::pair(it.side, it.row); };
  std::ranges::sort(troubled_, {}, place);
  troubled_.erase(std::ranges::unique(troubled_, {}, place).begin(), troubled_.end());
  tidy_size_ = troubled_.size();
  return troubled_;
}

bool Members::knows_srid(Side side, RowNumber row, std::int32_t srid) {
  if (srids_[side] == srid) return true;
  const Answer<Space> space = oracle_.space_of(side, srid);
  blame(side, row, &Member::shape_trouble, space.trouble);
  if (space.trouble != 0) return false;
  space_ = space.value;
  srids_[side] = srid;
  return true;
}

void Members::place_point(Member& member, double x, double y) const {
  member.form = Form::kPoint;
  if (space_.kind == Space::Kind::kGlobe) {
    member.box = extent_of(geocentric_point(x, y), true);
    member.slack = kLeastSlack;
  } else {
    member.box = watch::extent_of(Spot{x, y, 0});
    member.slack = planar_slack(member.box);
  }
}

void Members::place_shape(Side side, RowNumber row, Bytes bytes, const Header& header) {
  Member& member = at(side, row);
  member.form = Form::kOther;
  member.box = everywhere();
  const Soundness soundness = soundness_of(header);
  const Trouble invalidity =
      soundness == Soundness::kIfValid ? oracle_.check_validity(side, bytes) : 0;
  blame(side, row, &Member::shape_trouble, invalidity);
  if (space_.kind == Space::Kind::kGlobe) {
    const Answer<std::optional<Box>> box = oracle_.geocentric_box(side, bytes);
    if (box.value) member.box = extent_of(*box.value, true);
    member.slack = kSlackOfEdges;
    if (box.trouble == 0) return;
    member.form = Form::kNone;
    return blame(side, row, &Member::shape_trouble, box.trouble);
  }
  if (soundness != Soundness::kUnreadable) {
    // The stored box of a polygon is that of its shell, which the holes of an invalid one can
    // leave.
    member.box = extent_of(vertex_box(header).value_or(header.box), false);
    if (invalidity == 0) member.form = Form::kSound;
  } else if (header.boxed() && box_is_true(header)) {
    member.box = extent_of(header.box, false);
  }
  member.slack = planar_slack(member.box);
}

// Beyond this, our sines are not good enough to stand for PostGIS's wrapping of coordinates.
double Members::most_coordinate() const { return space_.kind == Space::Kind::kGlobe ? 1000 : 1e38; }

void Members::locate_course(Side side, RowNumber row, const Header& header) {
  if (Leg::can_follow(header, most_coordinate())) {
    at(side, row).form = Form::kCourse;
  } else {
    blame(side, row, &Member::shape_trouble,
          oracle_.trouble(Course::read(header) ? "its course is out of range"
                                               : "its geometry is no course"));
  }
}

FieldValue Members::shape_at(RowNumber row, Time time) {
  if (!rule_.sides[kA].is_course) return shape(kA, row);
  if (at(kA, row).form != Form::kCourse) return std::nullopt;
  const Header header = read_header(bytes(kA, row));
  const Leg leg = Leg::of(header, time);
  const auto [x, y, z] = leg.at(std::min(time, leg.to));
  return position_.emplace(Waypoint{x, y, z}, header.has_z, header.srid).bytes();
}

void Members::locate(Side side, RowNumber row) {
  Member& member = at(side, row);
  member.form = Form::kNone;
  member.shape_trouble = 0;
  const FieldValue value = shape(side, row);
  if (!value) return;
  if (key(side, row).size() > kMostKeyBytes) {
    return blame(side, row, &Member::shape_trouble,
                 oracle_.trouble("its key is longer than 1,300 bytes"));
  }
  const auto is_placeable = [&](double x, double y) {
    const double most = most_coordinate();
    return std::abs(x) < most && std::abs(y) < (space_.kind == Space::Kind::kGlobe ? 90 : most);
  };
  if (const auto xy = usual_[side] ? usual_[side]->coordinates_of(*value) : std::nullopt) {
    if (is_placeable((*xy)[0], (*xy)[1])) return place_point(member, (*xy)[0], (*xy)[1]);
  }
  const Header header = read_header(*value);
  if (header.extent == Header::Extent::kEmpty || !knows_srid(side, row, header.srid)) return;
  if (rule_.sides[side].is_course) return locate_course(side, row, header);
  const auto point = header.type == ShapeType::kPoint ? only_chain(header) : std::nullopt;
  if (point && !(std::isfinite(point->at(0, 0)) && std::isfinite(point->at(0, 1)))) return;
  if (!point || !is_placeable(point->at(0, 0), point->at(0, 1))) {
    return place_shape(side, row, *value, header);
  }
  if (!usual_[side]) usual_[side] = FlatPoints::like(*value);
  place_point(member, point->at(0, 0), point->at(0, 1));
}

double Members::reach(double distance) const {
  const double scale = space_.kind == Space::Kind::kGlobe ? space_.spheroid.least() : 1;
  return distance / scale * (1 + kRelativeSlack);
}

std::optional<Verdict> Members::decide(RowNumber a, RowNumber b, double distance) {
  const Member& first = at(kA, a);
  const Member& second = at(kB, b);
  const double slack = double{first.slack} + second.slack;
  const double gap = first.box.distance(second.box);
  const double far = reach(distance) + slack;
  if (gap > far) return Verdict{false, gap - far};

  const bool on_globe = space_.kind == Space::Kind::kGlobe;
  const double near =
      (on_globe ? chord_of(distance / space_.spheroid.most()) : distance) * (1 - kRelativeSlack) -
      slack;
  if (first.form == Form::kPoint && second.form == Form::kPoint) {
    return gap < near ? std::optional(Verdict{true, near - gap}) : std::nullopt;
  }
  const bool a_is_point = first.form == Form::kPoint;
  const Member& point = a_is_point ? first : second;
  if (point.form != Form::kPoint || (a_is_point ? second : first).form != Form::kSound) return {};
  const Stand stand = stand_of(point.box.lo[0], point.box.lo[1],
                               read_header(a_is_point ? bytes(kB, b) : bytes(kA, a)));
  if (stand.is_inside && stand.from_outline > slack)
    return Verdict{true, stand.from_outline + near};
  if (stand.from_outline < near) return Verdict{true, near - stand.from_outline};
  if (stand.from_outline > far) return Verdict{false, stand.from_outline - far};
  return std::nullopt;
}

// The blame goes to the more complex shape.
void Members::blame_either(RowNumber a, RowNumber b, Trouble trouble) {
  const Side side = at(kA, a).form > at(kB, b).form ? kA : kB;
  const RowNumber row = side == kA ? a : b;
  if (at(side, row).shape_trouble == 0) blame(side, row, &Member::shape_trouble, trouble);
}

Verdict Members::within(RowNumber a, RowNumber b, double distance) {
  const bool is_in_metres = space_.kind == Space::Kind::kDegrees && distance > 0;
  const Verdict meeting = is_in_metres ? within(a, b, 0) : Verdict();
  if (meeting.holds) return meeting;
  if (const auto verdict = is_in_metres ? std::nullopt : decide(a, b, distance)) return *verdict;
  const Answer<bool> answer = oracle_.within(bytes(kA, a), bytes(kB, b), distance);
  return {is_answered(answer, a, b) && answer.value};
}

bool Members::passes(Bytes from, RowNumber a, RowNumber b, double distance) {
  const Answer<bool> answer = oracle_.passes(from, bytes(kA, a), bytes(kB, b), distance);
  return is_answered(answer, a, b) && answer.value;
}

Span Members::span(RowNumber a, RowNumber b) {
  const Member& first = at(kA, a);
  const Member& second = at(kB, b);
  const double gap = first.box.distance(second.box);
  const double slack = double{first.slack} + second.slack;
  const bool are_points = first.form == Form::kPoint && second.form == Form::kPoint;
  return {gap - slack, are_points ? gap + slack : kInfinity};
}

// On the globe, <-> measures on the sphere.
bool Members::measure(RowNumber a, RowNumber b, Span& span) {
  const Answer<double> answer = oracle_.distance(bytes(kA, a), bytes(kB, b));
  if (!is_answered(answer, a, b) || std::isnan(answer.value)) return false;
  const double gap = space_.kind == Space::Kind::kGlobe
                         ? std::min(chord_of(answer.value / space_.spheroid.mean()), 2.0)
                         : answer.value;
  const double slack = double{at(kA, a).slack} + at(kB, b).slack;
  span = {gap - slack, gap + slack, answer.value};
  return true;
}

}  // namespace lss::watch

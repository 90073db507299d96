#include "core/watch/courses/gauge.h"

#include "core/course/stored.h"
#include "core/watch/courses/passage.h"
#include "core/watch/outline.h"

namespace lss::watch {
namespace {

// Where there is no formula, the steps along a way are at least this share of the distance that is
// in question. And a period takes no more than so many.
constexpr double kLeastStep = 1e-3;
constexpr double kMostSteps = 1 << 16;
constexpr double kLeastMetres = 0.1;
// Ties between neighbours can last, as between two roads at their junction, so these steps are
// longer.
constexpr double kLeastStepAmongNeighbours = 5e-3;
constexpr double kMostStepsAmongNeighbours = 1 << 10;
// PostGIS's tolerance between a point and an edge on the globe; see `Target::slack`.
constexpr double kAngleOfDoubt = 2e-7;

// How far a chord on the spheroid can be from that of the same distance on the mean sphere.
double doubt_of_chord(double metres, double radius) {
  constexpr double kRounding = 0.01;
  return kRounding + 2e-3 * metres * (metres / radius) * (metres / radius);
}

double least_step(double length, double speed, Period during, double most_steps) {
  return speed == 0 ? kInfinity
                    : std::max(length / speed, static_cast<double>(during.length()) / most_steps);
}

}  // namespace

const Leg& Gauge::follow(Side side, RowNumber row, Time time) {
  if (row >= legs(side).size()) legs(side).resize(row + 1);
  Leg& it = legs(side)[row];
  if (!is_point(side, row)) return it = {};
  const Header header = read_header(members_.bytes(side, row));
  if (rule_.sides[side].is_course) return it = Leg::of(header, time);
  const Chain point = only_chain(header).value_or(Chain());
  return it = Leg::standing({point.at(0, 0), point.at(0, 1), 0});
}

Extent Gauge::sweep(Side side, RowNumber row, Period during) {
  const Member& member = members_.at(side, row);
  if (!rule_.sides[side].is_course) return member.box.expanded(member.slack);
  const Leg& it = leg(side, row);
  Extent box = extent_of(frame().place(it, during.from));
  if (it.moves()) box.join(extent_of(frame().place(it, during.to)));
  return box.expanded(frame().stray(it, during.length()) + 4 * frame().slack(it));
}

Gauge::Passage Gauge::passage_of(RowNumber a, RowNumber b) {
  const std::array rows{a, b};
  const Side fixed = is_point(kA, a) ? kB : kA;
  const Member& member = members_.at(fixed, rows[fixed]);
  const Leg& way = leg(other(fixed), rows[other(fixed)]);
  const bool is_sound = member.form == Member::Form::kSound;
  return {a,
          b,
          fixed,
          way,
          read_header(members_.bytes(fixed, rows[fixed])),
          is_sound,
          Frame::plane().slack(way) +
              (is_sound ? Frame::plane().slack({member.box.lo, member.box.hi}) : 0)};
}

// Puts a question to the oracle, with a point in the place of the course.
template <class Ask>
auto Gauge::ask(const Passage& it, const Spot& position, Ask question) {
  std::array shapes{members_.bytes(kA, it.a), members_.bytes(kB, it.b)};
  Bytes& course = shapes[other(it.fixed)];
  const StoredPoint point({position[0], position[1]}, false, read_header(course).srid);
  course = point.bytes();
  const auto answer = question(shapes[kA], shapes[kB]);
  return members_.is_answered(answer, it.a, it.b) ? std::optional(answer.value) : std::nullopt;
}

bool Gauge::is_within(const Passage& it, const Spot& position, double limit) {
  return ask(it, position, [&](Bytes a, Bytes b) { return oracle_.within(a, b, limit); })
      .value_or(false);
}

Gauge::Reading Gauge::read(RowNumber a, RowNumber b, Time time) {
  if (is_point(kA, a) && is_point(kB, b)) {
    return {length(frame().place(leg(kA, a), time) - frame().place(leg(kB, b), time))};
  }
  const Passage it = passage_of(a, b);
  const Spot position = it.leg.at(time);
  if (it.is_sound) {
    const Stand stand = stand_of(position[0], position[1], it.shape);
    return stand.is_inside ? Reading{0, stand.from_outline} : Reading{stand.from_outline};
  }
  const double distance = ask(it, position, [&](Bytes one, Bytes other) {
                            return oracle_.distance(one, other);
                          }).value_or(NAN);
  if (!is_on_globe() || std::isnan(distance)) return {distance};
  if (distance == 0)
    return {0, angle_to_outline(frame().place(position), it.shape) - kAngleOfDoubt};
  return {std::min(chord_of(distance / members_.space().spheroid.mean()), 2.0)};
}

double Gauge::tie(RowNumber a, RowNumber b) {
  if (is_point(kA, a) && is_point(kB, b))
    return frame().slack(leg(kA, a)) + frame().slack(leg(kB, b));
  return is_on_globe() ? frame().slack({}) : passage_of(a, b).slack;
}

// Each piece between two cuts is tried at one place: not the middle, which is where a way that is
// laid out by hand touches the shape.
Moment Gauge::pass_in_plane(const Passage& it, double limit, bool holds, Period during) {
  constexpr double kGoldenSection = 0.381966;
  const Stretch way = Stretch::of(Frame::plane(), it.leg, during);
  const double speed = length(way.velocity);
  const auto verdict_at = [&](double time) -> Verdict {
    const Spot position = way.at(time);
    if (!it.is_sound) return {is_within(it, position, limit)};
    const Stand stand = stand_of(position[0], position[1], it.shape);
    const double beyond = (stand.is_inside ? -stand.from_outline : stand.from_outline) - limit;
    return {beyond <= it.slack, std::abs(beyond) - 2 * it.slack};
  };
  const Moment now = Moment::exactly(during.from);
  if (speed == 0 || during.length() == 0) return verdict_at(0).holds == holds ? Moment() : now;
  if (!find_cuts(way, static_cast<double>(during.length()), it.shape, limit, it.slack, cuts_)) {
    const double size = it.shape.boxed() ? it.shape.box.size(0) + it.shape.box.size(1) : 0;
    return step_to_change(
        during, least_step(kLeastStep * (size + limit), speed, during, kMostSteps),
        [&](Time time) { return is_within(it, it.leg.at(time), limit) != holds; },
        [](Time /*time*/) { return 0.0; });
  }
  double is_sure_until = -1;
  for (std::size_t i = 0; i + 1 < cuts_.size(); ++i) {
    const double time = std::lerp(cuts_[i], cuts_[i + 1], kGoldenSection);
    if (time < is_sure_until) continue;
    poll();
    const Verdict verdict = verdict_at(time);
    is_sure_until = time + verdict.clearance / speed;
    if (verdict.holds == holds) continue;
    const Time cut = during.from + static_cast<Time>(cuts_[i]);
    return holds && (i > 0 || verdict_at(0).holds) ? Moment::just_after(cut) : Moment::exactly(cut);
  }
  return {};
}

// Arithmetic tells where nothing can change, and PostGIS decides the rest.
Moment Gauge::pass_on_globe(const Passage& it, double limit, bool holds, Period during) {
  const Spheroid& spheroid = members_.space().spheroid;
  const Frame surface = Frame::of(spheroid);
  const double speed = surface.speed(it.leg);
  if (speed == 0 || during.length() == 0) {
    return is_within(it, it.leg.at(during.from), limit) == holds ? Moment()
                                                                 : Moment::exactly(during.from);
  }
  const double radius = spheroid.mean();
  const double doubt =
      limit < 10 * kAngleOfDoubt * radius ? kAngleOfDoubt * radius : doubt_of_chord(limit, radius);
  const double chord = radius * std::min(chord_of(limit / radius), 2.0);
  const double half_way = speed * static_cast<double>(during.length()) / 2;
  shore_.gather(it.shape, Frame::sphere().place(it.leg, during.from + during.length() / 2),
                (half_way + limit + doubt) / spheroid.least());
  return step_to_change(
      during, least_step(std::max(kLeastMetres, kLeastStep * limit), speed, during, kMostSteps),
      [&](Time time) { return is_within(it, it.leg.at(time), limit) != holds; },
      [&](Time time) {
        const double distance = shore_.chord_from(Frame::sphere().place(it.leg, time), surface);
        return (std::abs(distance - chord) - doubt) / speed;
      });
}

// Such a pair holds while its shapes meet in the plane, or are within the margin on the globe.
Moment Gauge::leave_margin_in_degrees(const Passage& it, double margin, Period during) {
  for (;;) {
    const Moment out = pass_in_plane(it, 0, true, during);
    if (!out.comes()) return out;
    const Moment far = pass_on_globe(it, margin, true, {out.due, during.to});
    if (!far.comes() || far.due == out.due || !is_within(it, it.leg.at(far.due), 0)) return far;
    during.from = far.due;
  }
}

Moment Gauge::next_meeting(RowNumber a, RowNumber b, double limit, bool holds, Period during) {
  const Space& space = members_.space();
  const bool is_in_metres = is_on_globe() || (space.kind == Space::Kind::kDegrees && limit > 0);
  if (!is_point(kA, a) || !is_point(kB, b)) {
    const Passage it = passage_of(a, b);
    if (is_on_globe()) return pass_on_globe(it, limit, holds, during);
    return is_in_metres ? leave_margin_in_degrees(it, limit, during)
                        : pass_in_plane(it, limit, holds, during);
  }
  if (!is_in_metres)
    return watch::next_meeting(Frame::plane(), leg(kA, a), leg(kB, b), limit, holds, during);
  // The chord through the spheroid stands for the way over it. That is right to a centimetre at
  // 100 km, and the error grows with the cube of the distance.
  const double radius = space.spheroid.mean();
  return watch::next_meeting(Frame::of(space.spheroid), leg(kA, a), leg(kB, b),
                             radius * std::min(chord_of(limit / radius), 4.0), holds, during);
}

Moment Gauge::next_overtaking(RowNumber a, RowNumber rival, RowNumber pivot, Rank rank,
                              Period during) {
  if (is_point(kA, a) && is_point(kB, rival) && is_point(kB, pivot)) {
    return watch::next_overtaking(frame(), leg(kA, a), leg(kB, rival), leg(kB, pivot), rank,
                                  during);
  }
  const double closing = 2 * speed(kA, a) + speed(kB, rival) + speed(kB, pivot);
  if (closing == 0) return {};
  const auto lead_at = [&](Time time) {
    return rank.lead(distance(a, rival, time), distance(a, pivot, time));
  };
  const double threshold = rank.threshold(lead_at(during.from), tie(a, pivot));
  const double step = kLeastStepAmongNeighbours * distance(a, pivot, during.from);
  return step_to_change(
      during, least_step(step, closing, during, kMostStepsAmongNeighbours),
      [&](Time time) { return lead_at(time) < threshold; },
      [&](Time time) {
        const Reading one = read(a, rival, time);
        const Reading other = read(a, pivot, time);
        const double room = std::max(rank.lead(one.distance, other.distance) - threshold,
                                     std::min(one.depth, other.depth));
        return std::isnan(room) ? 0 : room / closing;
      });
}

}  // namespace lss::watch

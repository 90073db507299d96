// Measures between a row of a and one of b, at least one of which is a course: how far apart they
// are at a time, and when that passes a limit. Lengths are those of core/watch/extent.h, but for
// limits, which are the user's.
#pragma once

#include "core/watch/courses/shore.h"
#include "core/watch/courses/timing.h"
#include "core/watch/members.h"

namespace lss::watch {

class Gauge {
 public:
  Gauge(const Rule& rule, Members& members, Oracle& oracle)
      : rule_(rule), members_(members), oracle_(oracle) {}

  // Finds the leg that a member is on. A fixed row has one that stands for ever.
  const Leg& follow(Side side, RowNumber row, Time time);
  const Leg& leg(Side side, RowNumber row) { return legs(side)[row]; }

  bool is_point(Side side, RowNumber row) {
    return members_.at(side, row).form <= Member::Form::kCourse;
  }
  double speed(Side side, RowNumber row) { return frame().speed(leg(side, row)); }
  // Around all places of the member in that period.
  Extent sweep(Side side, RowNumber row, Period during);

  // As `<->` orders them; NaN if PostGIS raises an error.
  double distance(RowNumber a, RowNumber b, Time time) { return read(a, b, time).distance; }
  // Distances from `a` that are so close to that of `b` are ties.
  double tie(RowNumber a, RowNumber b);

  // See timing.h. The legs must last for the period.
  Moment next_meeting(RowNumber a, RowNumber b, double limit, bool holds, Period during);
  Moment next_overtaking(RowNumber a, RowNumber rival, RowNumber pivot, Rank rank, Period during);

 private:
  // A pair of which one is a line or polygon.
  struct Passage {
    RowNumber a;
    RowNumber b;
    Side fixed;
    Leg leg;
    Header shape;
    bool is_sound;
    double slack;
  };
  struct Reading {
    double distance;
    double depth = 0;  // inside a polygon, how far the outline is
  };

  Vector<Leg>& legs(Side side) { return legs_[rule_.is_symmetric ? kA : side]; }
  bool is_on_globe() const { return members_.space().kind == Space::Kind::kGlobe; }
  Frame frame() const { return is_on_globe() ? Frame::sphere() : Frame::plane(); }

  Passage passage_of(RowNumber a, RowNumber b);
  template <class Ask>
  auto ask(const Passage& it, const Spot& position, Ask question);
  bool is_within(const Passage& it, const Spot& position, double limit);
  Reading read(RowNumber a, RowNumber b, Time time);
  Moment pass_in_plane(const Passage& it, double limit, bool holds, Period during);
  Moment pass_on_globe(const Passage& it, double limit, bool holds, Period during);
  Moment leave_margin_in_degrees(const Passage& it, double margin, Period during);

  const Rule& rule_;
  Members& members_;
  Oracle& oracle_;
  std::array<Vector<Leg>, 2> legs_;
  Vector<double> cuts_;
  Shore shore_;
};

}  // namespace lss::watch

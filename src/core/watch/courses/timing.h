// When something about moving points changes next.
//
// Each function is told how things stand at `during.from`. If they have changed by then, that is
// its answer. What happens at `during.to` or later is left to a later call. Rounding must not make
// a pair flap, so what has only come to a limit has not passed it.
#pragma once

#include "core/host.h"
#include "core/watch/courses/leg.h"

namespace lss::watch {

struct Period {
  Time length() const { return to - from; }

  Time from;
  Time to;  // not before `from`, and `kNever` only if nothing moves
};

// A pair still holds at the moment at which it is exactly at its distance. So its exit is `at` that
// moment, but is `due` a microsecond later.
struct Moment {
  static Moment exactly(Time time) { return {time, time}; }
  static Moment just_after(Time time) { return {time + 1, time}; }
  bool comes() const { return due != kNever; }

  Time due = kNever;
  Time at = kNever;
};

// Even motion in a straight line, with the time counted from the start of a period.
struct Stretch {
  // The chord of the leg's way.
  static Stretch of(const Frame& frame, const Leg& leg, Period during);
  Stretch operator-(const Stretch& other) const {
    return {start - other.start, velocity - other.velocity};
  }
  Spot at(double time) const { return start + velocity * time; }

  // When it is nearest to the origin, and how near; it must move.
  struct Pass {
    double time;
    double distance;
  };
  Pass pass() const;

  Spot start;
  Spot velocity;
};

// When two points come within `limit` of each other, or if they are (`holds`), when they part.
Moment next_meeting(const Frame& frame, const Leg& one, const Leg& other, double limit, bool holds,
                    Period during);

// How a rival stands to another point, the *pivot*, in their distances from a third.
struct Rank {
  // The rank has surely changed once the rival's lead is below this. `lead` is what it is now, and
  // leads within `tie` of 0 are ties.
  double threshold(double lead, double tie) const {
    return std::min(is_nearer == wins_ties ? -1.5 * tie : 0.5 * tie, lead - 0.5 * tie);
  }
  // By how much it is on the side that it is on.
  double lead(double rival, double pivot) const {
    return is_nearer ? pivot - rival : rival - pivot;
  }

  bool is_nearer;
  bool wins_ties;
};
// When that changes; never at once.
Moment next_overtaking(const Frame& frame, const Leg& centre, const Leg& rival, const Leg& pivot,
                       Rank rank, Period during);

// For what has no formula: when `has_changed(time)` first holds. `stays(time)` is a length of time
// for which the answer surely stays as it is then. A change that is undone within `least_step` can
// be missed.
template <class HasChanged, class Stays>
Moment step_to_change(Period during, double least_step, HasChanged has_changed, Stays stays) {
  if (has_changed(during.from)) return Moment::exactly(during.from);
  if (during.to == kNever) return {};
  for (Time time = during.from; time < during.to; poll()) {
    const double safe = stays(time);
    const double step = std::max({safe, least_step, 1.0});
    const Time left = during.to - time;
    Time next = time + (step < static_cast<double>(left) ? static_cast<Time>(step) : left);
    if (static_cast<double>(next - time) < safe || !has_changed(next)) {
      time = next;
      continue;
    }
    while (next - time > 1) {
      const Time middle = time + (next - time) / 2;
      (has_changed(middle) ? next : time) = middle;
    }
    return next < during.to ? Moment::exactly(next) : Moment();
  }
  return {};
}

}  // namespace lss::watch

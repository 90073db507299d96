#include "core/watch/courses/timing.h"

namespace lss::watch {
namespace {

// A shorter chord would give a velocity that is mostly rounding.
constexpr Time kShortestChord = 1000;

double length_of(Period during) {
  return during.to == kNever ? 0 : static_cast<double>(during.length());
}

// On the globe a leg is curved. The period is halved until `is_clear(piece, stray)` says that
// nothing changes in a piece, or the piece is straight enough for `solve(piece)`.
template <class Stray, class IsClear, class Solve>
Moment in_pieces(Period during, double slack, Stray stray_in, IsClear is_clear, Solve solve) {
  const double stray = during.to == kNever ? 0 : stray_in(during.length());
  if (stray <= slack / 8 || during.length() <= kShortestChord) return solve(during);
  if (is_clear(during, stray)) return {};
  poll();
  const Time middle = during.from + during.length() / 2;
  const Moment first = in_pieces({during.from, middle}, slack, stray_in, is_clear, solve);
  return first.comes() ? first : in_pieces({middle, during.to}, slack, stray_in, is_clear, solve);
}

Moment meeting_of(const Stretch& apart, double limit, double slack, bool holds, Period during) {
  const double span = length_of(during);
  const double distance = length(apart.start);
  const double speed = length(apart.velocity);
  const Moment now = Moment::exactly(during.from);
  if (holds && distance > limit + 2 * slack + speed) return now;
  if (speed * std::max<double>(span, kShortestChord) <= slack) {
    return !holds && distance <= limit + slack ? now : Moment();
  }
  // A pair that hardly moves enters within `slack` of the limit, so it must go farther to leave.
  if (holds) limit += 1.5 * slack;
  const Stretch::Pass pass = apart.pass();
  const double half =
      std::sqrt(std::max(0.0, (limit - pass.distance) * (limit + pass.distance))) / speed;
  const double first = std::max(0.0, std::round(pass.time - half));
  const double last = std::max(0.0, std::round(pass.time + half));
  if (holds)
    return last < span ? Moment::just_after(during.from + static_cast<Time>(last)) : Moment();
  const bool only_touches = (pass.time > 0 ? pass.distance : distance) >= limit - slack;
  if (only_touches || last <= first || (first > 0 && first >= span)) return {};
  return Moment::exactly(during.from + static_cast<Time>(first));
}

// a t^2 + 2 b t + c
struct Quadratic {
  // The rival's lead in squared distances. As a product, it stays exact while they are together.
  static Quadratic lead(const Stretch& rival, const Stretch& pivot, Rank rank) {
    const Stretch difference = rank.is_nearer ? pivot - rival : rival - pivot;
    const Stretch sum{rival.start + pivot.start, rival.velocity + pivot.velocity};
    return {dot(difference.velocity, sum.velocity),
            (dot(difference.start, sum.velocity) + dot(difference.velocity, sum.start)) / 2,
            dot(difference.start, sum.start)};
  }

  double at(double time) const { return (a * time + 2 * b) * time + c; }
  double least(double span) const {
    return std::min({c, at(span), a > 0 ? at(std::clamp(-b / a, 0.0, span)) : c});
  }
  // When it first falls below `level`.
  double falls_below(double level) const {
    const double above = c - level;
    if (above < 0) return 0;
    const double square = b * b - a * above;
    if (square < 0) return kInfinity;
    if (b < 0) return above / (std::sqrt(square) - b);
    return a < 0 ? (b + std::sqrt(square)) / -a : kInfinity;
  }

  double a;
  double b;
  double c;
};

}  // namespace

Stretch Stretch::of(const Frame& frame, const Leg& leg, Period during) {
  const Spot start = frame.place(leg, during.from);
  if (!leg.moves()) return {start, {}};
  const Time span = std::max(during.length(), kShortestChord);
  return {start, (frame.place(leg, during.from + span) - start) * (1 / static_cast<double>(span))};
}

Stretch::Pass Stretch::pass() const {
  const double squared_speed = dot(velocity, velocity);
  return {-dot(start, velocity) / squared_speed,
          length(cross(start, velocity)) / std::sqrt(squared_speed)};
}

Moment next_meeting(const Frame& frame, const Leg& one, const Leg& other, double limit, bool holds,
                    Period during) {
  const double slack = frame.slack(one) + frame.slack(other);
  const auto apart = [&](Period piece) {
    return Stretch::of(frame, one, piece) - Stretch::of(frame, other, piece);
  };
  return in_pieces(
      during, slack,
      [&](Time span) {
        return one == other ? 0 : frame.stray(one, span) + frame.stray(other, span);
      },
      [&](Period piece, double stray) {
        const Stretch it = apart(piece);
        const double span = length_of(piece);
        if (holds) return std::max(length(it.start), length(it.at(span))) + stray < limit;
        const bool moves = dot(it.velocity, it.velocity) > 0;
        return length(it.at(moves ? std::clamp(it.pass().time, 0.0, span) : 0)) - stray >
               limit + slack;
      },
      [&](Period piece) { return meeting_of(apart(piece), limit, slack, holds, piece); });
}

Moment next_overtaking(const Frame& frame, const Leg& centre, const Leg& rival, const Leg& pivot,
                       Rank rank, Period during) {
  if (rival == pivot || during.to == kNever) return {};
  const auto lead_in = [&](Period piece) {
    const Stretch origin = Stretch::of(frame, centre, piece);
    return Quadratic::lead(Stretch::of(frame, rival, piece) - origin,
                           Stretch::of(frame, pivot, piece) - origin, rank);
  };
  const double slack = frame.slack(centre) + frame.slack(pivot);
  const auto farthest = [&](const Leg& leg) {
    return length(frame.place(leg, during.from) - frame.place(centre, during.from)) +
           (frame.speed(leg) + frame.speed(centre)) * length_of(during);
  };
  const double tie = 2 * slack * (farthest(pivot) + slack);
  const double threshold = rank.threshold(lead_in(during).c, tie);
  return in_pieces(
      during, slack,
      [&](Time span) {
        return 2 * frame.stray(centre, span) + frame.stray(rival, span) + frame.stray(pivot, span);
      },
      [&, most = std::max(farthest(rival), farthest(pivot))](Period piece, double stray) {
        return lead_in(piece).least(length_of(piece)) - (2 * most + stray) * stray > threshold;
      },
      [&](Period piece) {
        const Quadratic lead = lead_in(piece);
        const double time = lead.falls_below(threshold);
        const bool only_touches = lead.a > 0 && lead.b < 0 && lead.at(-lead.b / lead.a) > -2 * tie;
        if (only_touches || !(time < length_of(piece))) return Moment();
        return Moment{piece.from + static_cast<Time>(time) + 1, piece.from + std::llround(time)};
      });
}

}  // namespace lss::watch

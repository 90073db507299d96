// The pairs within a distance.
//
// Most moves change nothing. So when a point of a is judged, it also gets a leeway: how far it can
// go before it could enter or leave any row of b. Until then its moves cost one comparison.
#include "core/watch/judge.h"

namespace lss::watch {
namespace {

// A larger leeway takes longer to find, and is more often cut short by a change of b.
constexpr double kMostStepsOfLeeway = 16;

}  // namespace

// Ends those of a member's pairs that no longer hold, and marks all its partners.
double Judge::review_pairs(Side side, RowNumber row, double leeway) {
  const Member& member = members_.at(side, row);
  pairs_.for_each(member, [&](const Pairs::Partner& partner) {
    Member& that = members_.at(other(side), partner.row);
    that.mark = mark_;
    if (that.is_judged) return;
    that.leeway = 0;
    const auto [a, b] = side == kA ? std::pair(row, partner.row) : std::pair(partner.row, row);
    const double limit = rule_.distance + (partner.is_waiting ? 0 : rule_.margin);
    const Verdict verdict = may_pair(member, that) ? members_.within(a, b, limit) : Verdict();
    leeway = std::min(leeway, verdict.clearance);
    if (!verdict.holds)
      pairs_.end(partner.pair, reason_for(members_.at(kA, a), members_.at(kB, b)));
  });
  return leeway;
}

void Judge::judge_within(Side side, const Due& due) {
  Member& member = members_.at(side, due.row);
  member.mark = ++mark_;
  const bool wants_leeway = side == kA && !rule_.is_symmetric && std::isfinite(due.moved);
  double leeway = review_pairs(side, due.row, wants_leeway ? kMostStepsOfLeeway * due.moved : 0);
  if (!member.takes_part) return;

  const double reach = members_.reach(rule_.distance) + member.slack;
  double radius = reach + leeway;
  tree(other(side)).search(member.group, member.box, radius, [&](RowNumber found, double gap) {
    if (wants_leeway && gap > reach) {
      leeway = std::min(leeway, gap - reach);
      radius = reach + leeway;
      return;
    }
    Member& that = members_.at(other(side), found);
    if (that.mark == mark_ || that.is_judged) return;
    that.leeway = 0;
    const auto [a, b] = side == kA ? std::pair(due.row, found) : std::pair(found, due.row);
    const Verdict verdict = members_.within(a, b, rule_.distance);
    leeway = std::min(leeway, verdict.clearance);
    radius = reach + leeway;
    if (!verdict.holds) return;
    that.mark = mark_;
    const auto [first, second] = in_order(a, b);
    pairs_.begin(first, second, reason_for(members_.at(kA, first), members_.at(kB, second)));
  });
  member.anchor = member.box.lo;
  member.leeway = std::max(leeway, 0.0);
  if (due.stride != kNoLink) find_crossings(due.row, strides_[due.stride]);
}

// The rows that either end is in are marked. One that has changed in the same round was not there
// all the way.
void Judge::find_crossings(RowNumber row, const Stride& stride) {
  const Member& member = members_.at(kA, row);
  const double length = member.box.distance(stride.from);
  Extent way = member.box;
  way.join(stride.from);
  const double radius = members_.reach(rule_.distance) + member.slack + members_.bulge(length);
  tree(kB).search(member.group, way, radius, [&](RowNumber found, double /*gap*/) {
    const Member& that = members_.at(kB, found);
    if (that.mark == mark_ || has_changed(that) ||
        members_.within(row, found, rule_.distance).clearance > length ||
        !members_.passes(Bytes(stride.shape).first(stride.size), row, found, rule_.distance)) {
      return;
    }
    const auto [a, b] = in_order(row, found);
    pairs_.cross(a, b, {member.cause, member.at});
  });
}

}  // namespace lss::watch

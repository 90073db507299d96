// The k nearest rows of b for each row of a.
//
// A row of a remembers the distance of its k-th neighbour as its leeway. Only its own move, a
// change of one of its neighbours, or a row of b that comes within that distance makes it search
// again.
#include "core/watch/judge.h"

namespace lss::watch {

void Judge::find_affected(RowNumber b) {
  const Member& member = members_.at(kB, b);
  const auto affect = [&](RowNumber a) {
    if (!std::exchange(members_.at(kA, a).is_due, true)) due_[kA].push_back({a, 0, kNoLink});
  };
  pairs_.for_each(member, [&](const Pairs::Partner& partner) { affect(partner.row); });
  if (!member.takes_part) return;
  const double radius = member.slack;
  tree(kA).search(member.group, member.box, radius, [&](RowNumber a, double /*gap*/) {
    const Member& that = members_.at(kA, a);
    if (!that.is_due && members_.span(a, b).least <= that.leeway) affect(a);
  });
}

// Leaves those that may be among the nearest, and returns a distance beyond which no row is.
double Judge::find_candidates(RowNumber a) {
  const Member& member = members_.at(kA, a);
  farthest_.clear();
  double bound = rule_.max_distance ? members_.reach(*rule_.max_distance) : kInfinity;
  double radius = bound + member.slack;
  tree(kB).search(member.group, member.box, radius, [&](RowNumber b, double /*gap*/) {
    Span span = members_.span(a, b);
    if (span.least > bound || (a == b && rule_.has_one_source())) return;
    if (rule_.max_distance && !members_.within(a, b, *rule_.max_distance).holds) return;
    if (span.most == kInfinity && !members_.measure(a, b, span)) return;
    candidates_.push_back({b, span});
    bound = std::min(bound, note_distance(span.most));
    radius = bound + member.slack;
  });
  std::erase_if(candidates_, [bound](const Candidate& it) { return it.span.least > bound; });
  return bound;
}

// Those that are surely nearer than the (k + 1)-th are in. PostGIS and the keys decide on the rest.
void Judge::keep_nearest(RowNumber a) {
  const auto k = static_cast<std::size_t>(rule_.neighbours);
  if (candidates_.size() <= k) return;
  const auto least = [](const Candidate& it) { return it.span.least; };
  std::ranges::nth_element(candidates_, candidates_.begin() + rule_.neighbours, {}, least);
  const double beyond = least(candidates_[k]);
  const auto doubtful = std::ranges::partition(
      candidates_, [beyond](const Candidate& it) { return it.span.most < beyond; });
  const Candidate* last = nullptr;
  for (Candidate& it : doubtful) {
    poll();
    if (it.span.exact) continue;
    // Many rows can lie at one point.
    if (last != nullptr && is_same(members_.shape(kB, last->row), members_.shape(kB, it.row))) {
      it.span = last->span;
    } else {
      members_.measure(a, it.row, it.span);
    }
    last = &it;
  }
  std::ranges::nth_element(doubtful, candidates_.begin() + rule_.neighbours,
                           [&](const Candidate& x, const Candidate& y) {
                             const double one = x.span.exact.value_or(kInfinity);
                             const double other = y.span.exact.value_or(kInfinity);
                             return one != other ? one < other
                                                 : oracle_.precedes(members_.key(kB, x.row),
                                                                    members_.key(kB, y.row));
                           });
  candidates_.resize(k);
}

void Judge::judge_nearest(RowNumber a) {
  Member& member = members_.at(kA, a);
  candidates_.clear();
  if (member.takes_part) member.leeway = find_candidates(a);
  keep_nearest(a);
  nearest_.clear();
  for (const Candidate& it : candidates_) nearest_.push_back(it.row);
  set_neighbours(a);
}

}  // namespace lss::watch

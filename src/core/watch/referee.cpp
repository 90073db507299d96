#include "core/watch/referee.h"

namespace lss::watch {

// Any other cause says more than a move.
Reason Referee::reason_for(const Member& a, const Member& b) const {
  if (!has_changed(b)) return {a.cause, a.at};
  if (!has_changed(a)) return {b.cause, b.at};
  const bool by_a_alone = rule_.time_column && !rule_.has_one_source();
  return {a.cause == Cause::kMove ? b.cause : a.cause, by_a_alone ? a.at : std::max(a.at, b.at)};
}

std::pair<RowNumber, RowNumber> Referee::in_order(RowNumber a, RowNumber b) {
  const bool swaps =
      rule_.is_symmetric && oracle_.precedes(members_.key(kB, b), members_.key(kA, a));
  return swaps ? std::pair(b, a) : std::pair(a, b);
}

double Referee::note_distance(double distance) {
  farthest_.push_back(distance);
  std::ranges::push_heap(farthest_);
  if (std::ssize(farthest_) > rule_.neighbours) {
    std::ranges::pop_heap(farthest_);
    farthest_.pop_back();
  }
  return std::ssize(farthest_) == rule_.neighbours ? farthest_.front() : kInfinity;
}

// A pair of which neither row has changed begins or ends because another has come or gone.
void Referee::set_neighbours(RowNumber a) {
  const Member& member = members_.at(kA, a);
  const std::uint64_t is_nearest = ++mark_;
  const std::uint64_t stays = ++mark_;
  for (const RowNumber b : nearest_) members_.at(kB, b).mark = is_nearest;
  const Member* comer = &member;
  const auto consider = [&](const Member& that) {
    if (has_changed(that) && (comer == &member || comer->cause == Cause::kMove)) comer = &that;
  };
  pairs_.for_each(member, [&](const Pairs::Partner& partner) {
    Member& that = members_.at(kB, partner.row);
    that.mark == is_nearest ? static_cast<void>(that.mark = stays) : consider(that);
  });
  for (const RowNumber b : nearest_) {
    if (members_.at(kB, b).mark != stays) consider(members_.at(kB, b));
  }
  const auto reason = [&](const Member& that) {
    return reason_for(member, has_changed(member) || has_changed(that) ? that : *comer);
  };
  pairs_.for_each(member, [&](const Pairs::Partner& partner) {
    const Member& that = members_.at(kB, partner.row);
    if (that.mark != stays) pairs_.end(partner.pair, reason(that));
  });
  for (const RowNumber b : nearest_) {
    const Member& that = members_.at(kB, b);
    if (that.mark != stays) pairs_.begin(a, b, reason(that));
  }
}

}  // namespace lss::watch

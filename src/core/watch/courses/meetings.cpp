// The pairs within a distance, on courses. Each pair that will change while both its windows last
// has one alarm.
#include "core/watch/courses/course_judge.h"

namespace lss::watch {

// Begins the pair, or ends it if it has a number. It does so `at` a moment, or else for its rows'
// changes in this round.
void CourseJudge::turn(RowNumber a, RowNumber b, std::uint32_t pair, std::optional<Time> at) {
  const Reason reason =
      at ? Reason{Cause::kMove, *at} : reason_for(members_.at(kA, a), members_.at(kB, b));
  if (pair == kNoLink) {
    const auto [first, second] = in_order(a, b);
    return compare(a, b, pairs_.begin(first, second, reason), false);
  }
  pairs_.end(pair, reason);
  if (may_pair(members_.at(kA, a), members_.at(kB, b))) compare(a, b, kNoLink, false);
}

void CourseJudge::compare(RowNumber a, RowNumber b, std::uint32_t pair, bool may_change_now) {
  using Kind = Alarm::Kind;
  const Kind kind = pair == kNoLink           ? Kind::kEntry
                    : pairs_.is_waiting(pair) ? Kind::kEndOfWait
                                              : Kind::kExit;
  const double limit = rule_.distance + (kind == Kind::kExit ? rule_.margin : 0);
  const Moment moment = gauge_.next_meeting(a, b, limit, pair != kNoLink, shared_by(a, b));
  if (may_change_now && moment.due == clock_) return turn(a, b, pair, std::nullopt);
  set_alarm(moment, kind, a, b, pair);
}

void CourseJudge::compare_with_all(Side side, RowNumber row) {
  Member& member = members_.at(side, row);
  const auto in_sides = [&](RowNumber that) {
    return side == kA ? std::pair(row, that) : std::pair(that, row);
  };
  member.mark = ++mark_;
  pairs_.for_each(member, [&](const Pairs::Partner& partner) {
    Member& that = members_.at(other(side), partner.row);
    that.mark = mark_;
    if (that.is_judged) return;
    const auto [a, b] = in_sides(partner.row);
    may_pair(member, that) ? compare(a, b, partner.pair, true)
                           : turn(a, b, partner.pair, std::nullopt);
  });
  if (member.takes_part) {
    const double reach = members_.reach(rule_.distance);
    tree(other(side))
        .search(member.group, box_ahead(side, row), reach, [&](RowNumber found, double /*gap*/) {
          const Member& that = members_.at(other(side), found);
          if (that.mark == mark_) return;
          note_meeting(side, row, found);
          const auto [a, b] = in_sides(found);
          if (!that.is_judged) compare(a, b, kNoLink, true);
        });
  }
  member.is_judged = true;
}

void CourseJudge::judge_within() {
  for (const Side side : {kA, kB}) open_windows(side);
  for (const Side side : {kA, kB}) {
    for (const RowNumber row : due_[side]) {
      const Member& member = members_.at(side, row);
      if (member.takes_part) tree(side).put(row, member.group, box_ahead(side, row));
    }
  }
  // A pair that was waiting for `dwell` may have entered since, and then has its margin.
  for (const Alarm& alarm : rung_) {
    const auto [a, b] = alarm.rows;
    if (is_void(alarm)) continue;
    if (alarm.kind == Alarm::Kind::kEndOfWait && !pairs_.is_waiting(alarm.pair) &&
        rule_.margin > 0) {
      compare(a, b, alarm.pair, true);
    } else {
      turn(a, b, alarm.pair, alarm.moment.at);
    }
  }
  clear_and_trim(rung_);
  tree(kB).expect(due_[kA].size());
  take_scattered(due_[kA].size(), [&](std::size_t i) { compare_with_all(kA, due_[kA][i]); });
  if (due_[kA].size() == members_.all(kA).size()) return;
  tree(kA).expect(due_[kB].size());
  take_scattered(due_[kB].size(), [&](std::size_t i) { compare_with_all(kB, due_[kB][i]); });
}

}  // namespace lss::watch

#include "core/watch/judge.h"

namespace lss::watch {

// a's boxes are widened by their leeway, so that a change of b finds all that it matters to.
void Judge::index(Side side, RowNumber row) {
  const Member& member = members_.at(side, row);
  if (!member.takes_part) return tree(side).remove(row);
  tree(side).put(row, member.group, member.box.expanded(member.leeway + member.slack));
}

void Judge::change(Side side, RowNumber row, std::optional<std::uint32_t> group, Reason reason,
                   const Extent& box_before, Bytes before) {
  Member& member = members_.at(side, row);
  member.round = round_;
  member.cause = reason.cause;
  member.at = reason.at;
  const bool takes_part = group && member.form != Member::Form::kNone;
  const bool goes_on = takes_part && member.takes_part && member.group == *group &&
                       member.form == Member::Form::kPoint;
  if (goes_on && rule_.neighbours == 0 &&
      member.box.squared_distance(extent_of(member.anchor)) < member.leeway * member.leeway) {
    return;
  }
  member.takes_part = takes_part;
  member.group = group.value_or(0);
  member.leeway = 0;
  member.is_due = true;
  Due due{row, goes_on ? member.box.distance(box_before) : 0, kNoLink};
  if (due.moved > 0 && !before.empty() && before.size() <= Stride().shape.size()) {
    due.stride = static_cast<std::uint32_t>(strides_.size());
    strides_.push_back({.from = box_before, .size = before.size()});
    std::ranges::copy(before, strides_.back().shape.begin());
  }
  due_[side].push_back(due);
  // a's leeway is known only once it has been judged, and until then nobody looks for it.
  if (side == kB || rule_.is_symmetric || !takes_part) index(side, row);
}

void Judge::judge_all_of_a() {
  tree(kB).expect(due_[kA].size());
  take_scattered(due_[kA].size(), [this](std::size_t i) {
    const Due& due = due_[kA][i];
    rule_.neighbours > 0 ? judge_nearest(due.row) : judge_within(kA, due);
    members_.at(kA, due.row).is_judged = true;
    if (!rule_.is_symmetric) index(kA, due.row);
  });
}

void Judge::judge() {
  const auto is_all_of_a_due = [&] { return due_[kA].size() == members_.all(kA).size(); };
  if (rule_.neighbours > 0) {
    tree(kA).expect(is_all_of_a_due() ? 0 : due_[kB].size());
    for (const Due& due : due_[kB]) {
      poll();
      if (!is_all_of_a_due()) find_affected(due.row);
    }
  }
  judge_all_of_a();
  if (rule_.neighbours == 0 && !is_all_of_a_due()) {
    tree(kA).expect(due_[kB].size());
    for (const Due& due : due_[kB]) {
      poll();
      judge_within(kB, due);
    }
  }
  for (const Side side : {kA, kB}) {
    for (const Due& due : due_[side]) {
      Member& member = members_.at(side, due.row);
      member.is_due = member.is_judged = false;
    }
    clear_and_trim(due_[side]);
  }
  strides_.clear();
  ++round_;
  pairs_.announce();
}

}  // namespace lss::watch

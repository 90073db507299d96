// Windows and alarms. meetings.cpp and neighbours.cpp judge the two kinds of watch.
#include "core/watch/courses/course_judge.h"

namespace lss::watch {
namespace {

// However crowded it is, a leg is not cut into more.
constexpr double kMostWindows = 256;
constexpr std::int64_t kLeastPatience = 64;

}  // namespace

void CourseJudge::change(Side side, RowNumber row, std::optional<std::uint32_t> group,
                         Cause cause) {
  if (row >= windows_[side].size()) windows_[side].resize(row + 1);
  make_due(side, row, clock_);
  Member& member = members_.at(side, row);
  member.cause = cause;
  member.takes_part = group && member.form != Member::Form::kNone;
  member.group = group.value_or(0);
  window(side, row).is_written = true;
}

void CourseJudge::make_due(Side side, RowNumber row, Time at) {
  Member& member = members_.at(side, row);
  if (std::exchange(member.is_due, true)) return;
  member.round = round_;
  member.cause = Cause::kMove;
  member.at = at;
  due_[side].push_back(row);
}

bool CourseJudge::is_void(const Alarm& alarm) {
  const auto has_reopened = [&](Side side) {
    return window(side, alarm.rows[side]).opened > alarm.serial;
  };
  return (alarm.kind != Alarm::Kind::kMemberOfB && has_reopened(kA)) ||
         (alarm.kind != Alarm::Kind::kMemberOfA && has_reopened(kB));
}

// The round at the clock's time is under way, so nothing more can be due then.
void CourseJudge::set_alarm(Moment moment, Alarm::Kind kind, RowNumber a, RowNumber b,
                            std::uint32_t pair) {
  if (!moment.comes()) return;
  moment.due = std::max(moment.due, clock_ + 1);
  alarms_.push_back({moment, ++serial_, kind, {a, b}, pair});
  std::push_heap(alarms_.begin(), alarms_.end());
}

void CourseJudge::wake_at(Moment moment, Side side, RowNumber row) {
  const bool is_of_a = side == kA || rule_.is_symmetric;
  set_alarm(moment, is_of_a ? Alarm::Kind::kMemberOfA : Alarm::Kind::kMemberOfB, row, row);
}

Time CourseJudge::next_due() {
  for (; !alarms_.empty() && is_void(alarms_.front()); alarms_.pop_back()) {
    std::pop_heap(alarms_.begin(), alarms_.end());
  }
  return alarms_.empty() ? kNever : alarms_.front().moment.due;
}

void CourseJudge::ring() {
  for (; next_due() <= clock_; alarms_.pop_back()) {
    std::pop_heap(alarms_.begin(), alarms_.end());
    const Alarm& alarm = alarms_.back();
    if (alarm.kind > Alarm::Kind::kMemberOfB) {
      rung_.push_back(alarm);
    } else {
      make_due(alarm.kind == Alarm::Kind::kMemberOfA ? kA : kB, alarm.rows[0], alarm.moment.at);
    }
  }
  judge();
}

// A row that was written can be anywhere. The tree gets its place at once, for `stride_of`.
void CourseJudge::take_up_leg(Side side, RowNumber row) {
  Member& member = members_.at(side, row);
  Window& it = window(side, row);
  const bool is_written = std::exchange(it.is_written, false);
  it.opened = ++serial_;
  if (member.takes_part) {
    const Leg& leg = gauge_.follow(side, row, clock_);
    member.takes_part = clock_ <= leg.to;
    if (!member.takes_part && !is_written) {
      member.cause = Cause::kExpire;
      member.at = leg.to;
    }
  }
  if (!member.takes_part) return tree(side).remove(row);
  if (is_written) tree(side).put(row, member.group, box_now(side, row));
}

// How far a member should go in one window: half the way to the nearest row that it is not yet
// within reach of. It matters only for speed.
double CourseJudge::stride_of(Side side, RowNumber row) {
  const Member& member = members_.at(side, row);
  const Extent here = box_now(side, row);
  const double reach = members_.reach(rule_.distance);
  double nearest = kInfinity;
  double stride = kInfinity;
  tree(other(side)).search(member.group, here, nearest, [&](RowNumber found, double /*gap*/) {
    const Extent there = box_now(other(side), found);
    const double gap = here.distance(there);
    if (gap <= reach || gap >= nearest) return;
    nearest = gap;
    stride = std::max({gap / 2, reach, length(there.hi - there.lo)});
  });
  return stride;
}

// It lasts while something at that speed goes so far, and at most to the end of the leg.
void CourseJudge::open_window(Side side, RowNumber row, double stride, double speed) {
  const Leg& leg = gauge_.leg(side, row);
  Window& it = window(side, row);
  it.until = leg.to;
  it.patience = kLeastPatience;
  if (leg.moves()) {
    const double span =
        std::max({1.0, stride / speed, static_cast<double>(leg.to - leg.from) / kMostWindows});
    if (span < static_cast<double>(leg.to - clock_)) it.until = clock_ + static_cast<Time>(span);
  }
  const bool ends = leg.is_last && it.until == leg.to;
  wake_at(ends ? Moment::just_after(it.until) : Moment::exactly(it.until), side, row);
}

void CourseJudge::open_windows(Side side) {
  if (rule_.sides[side].is_course) tree(other(side)).expect(due_[side].size());
  for (const RowNumber row : due_[side]) {
    poll();
    if (!members_.at(side, row).takes_part) continue;
    const double speed = gauge_.speed(side, row);
    open_window(side, row, speed > 0 ? stride_of(side, row) : 0, speed);
  }
}

// A window that was opened when nobody was near is cut short once many have come.
void CourseJudge::note_meeting(Side side, RowNumber row, RowNumber met) {
  window(side, row).patience += kPatiencePerMeeting;
  if (--window(other(side), met).patience == 0 && gauge_.leg(other(side), met).moves()) {
    wake_at(Moment::exactly(clock_ + 1), other(side), met);
  }
}

void CourseJudge::judge() {
  for (const Side side : {kA, kB}) {
    for (const RowNumber row : due_[side]) take_up_leg(side, row);
  }
  rule_.neighbours > 0 ? judge_nearest() : judge_within();
  for (const Side side : {kA, kB}) {
    for (const RowNumber row : due_[side]) {
      Member& member = members_.at(side, row);
      member.is_due = member.is_judged = false;
    }
    clear_and_trim(due_[side]);
  }
  if (alarms_.size() > 2 * live_alarms_ + 64) {
    std::erase_if(alarms_, [this](const Alarm& alarm) { return is_void(alarm); });
    std::make_heap(alarms_.begin(), alarms_.end());
    live_alarms_ = alarms_.size();
  }
  ++round_;
  pairs_.announce();
}

}  // namespace lss::watch

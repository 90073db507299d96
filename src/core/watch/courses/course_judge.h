// Keeps the pairs right while members move along courses, by events and not by sampling the clock.
//
// Each member has a *window*: a stretch of its present leg, for which its box is in the tree. When
// a window opens, the member is compared with those whose boxes are near, and an alarm is set for
// the moment at which each such pair will change. Nothing happens between alarms. A member that
// stands still has one window until it moves.
#pragma once

#include "core/watch/courses/gauge.h"
#include "core/watch/referee.h"

namespace lss::watch {

class CourseJudge : Referee {
 public:
  CourseJudge(const Rule& rule, Members& members, Pairs& pairs, Oracle& oracle)
      : Referee(rule, members, pairs, oracle), gauge_(rule, members, oracle) {}

  // The time at which the next round is judged. No alarm may be due before it.
  Time clock() const { return clock_; }
  void set_clock(Time time) { clock_ = time; }

  // As for `Judge`.
  void change(Side side, RowNumber row, std::optional<std::uint32_t> group, Cause cause);
  void judge();

  Time next_due();
  // Judges what is due at the clock's time, as one round.
  void ring();

 private:
  // So a window that is opened anew for its size meets fewer others than it took to close it.
  static constexpr std::int64_t kPatiencePerMeeting = 4;

  struct Window {
    Time until = kNever;
    std::uint64_t opened = 0;  // alarms with a lesser `serial` are void
    // How often others can still come upon it, before it is taken to be too large.
    std::int64_t patience = 0;
    bool is_written = false;  // in this round
  };
  struct Alarm {
    enum class Kind : std::uint8_t { kMemberOfA, kMemberOfB, kEntry, kExit, kEndOfWait };
    bool operator<(const Alarm& other) const {
      return std::pair(moment.due, serial) > std::pair(other.moment.due, other.serial);
    }

    Moment moment;
    std::uint64_t serial;
    Kind kind;
    std::array<RowNumber, 2> rows;  // a member's alarm has only that of its side
    std::uint32_t pair = kNoLink;
  };
  struct Candidate {
    RowNumber row;
    double distance;
  };

  Window& window(Side side, RowNumber row) { return windows_[rule_.is_symmetric ? kA : side][row]; }
  Period shared_by(RowNumber a, RowNumber b) {
    return {clock_, std::min(window(kA, a).until, window(kB, b).until)};
  }
  Extent box_now(Side side, RowNumber row) { return gauge_.sweep(side, row, {clock_, clock_}); }
  Extent box_ahead(Side side, RowNumber row) {
    return gauge_.sweep(side, row, {clock_, window(side, row).until});
  }

  void make_due(Side side, RowNumber row, Time at);
  void take_up_leg(Side side, RowNumber row);
  double stride_of(Side side, RowNumber row);
  void open_window(Side side, RowNumber row, double stride, double speed);
  void open_windows(Side side);
  void note_meeting(Side side, RowNumber row, RowNumber met);
  void set_alarm(Moment moment, Alarm::Kind kind, RowNumber a, RowNumber b,
                 std::uint32_t pair = kNoLink);
  void wake_at(Moment moment, Side side, RowNumber row);
  bool is_void(const Alarm& alarm);

  // meetings.cpp
  void judge_within();
  void compare_with_all(Side side, RowNumber row);
  void compare(RowNumber a, RowNumber b, std::uint32_t pair, bool may_change_now);
  void turn(RowNumber a, RowNumber b, std::uint32_t pair, std::optional<Time> at);

  // neighbours.cpp
  void judge_nearest();
  void find_affected(RowNumber b);
  void choose_neighbours(RowNumber a);
  void look_ahead(RowNumber a);
  Moment next_change(RowNumber a, RowNumber b, bool is_neighbour);
  bool is_in_range(RowNumber a, RowNumber b, bool was);

  Gauge gauge_;
  Time clock_ = kNoTime;
  std::uint64_t serial_ = 0;
  std::array<Vector<Window>, 2> windows_;
  std::array<Vector<RowNumber>, 2> due_;
  Vector<Alarm> alarms_;         // a heap
  std::size_t live_alarms_ = 0;  // when the void ones were last removed
  Vector<Alarm> rung_;           // those of pairs, in this round
  Vector<RowNumber> pivots_;  // for each row of a, the last of its k neighbours, if it has so many
  Vector<Candidate> candidates_;
  Vector<RowNumber> affected_;
};

}  // namespace lss::watch

// A watch in memory. It is given the rows of its sources, and then their changes, step by step, and
// tells a listener of the events.
//
// A step is a transaction or a call of reports. It is judged in rounds: the first position of each
// of its rows together, then the second of those that have one, and so on. With courses, all
// rounds are judged at the time that `advance` has last reached.
#pragma once

#include "core/watch/courses/course_judge.h"
#include "core/watch/judge.h"

namespace lss::watch {

class Evaluator {
 public:
  // Not 0.
  using StepNumber = std::uint64_t;

  Evaluator(const Rule& rule, Oracle& oracle, Listener& listener);
  Evaluator(const Evaluator&) = delete;
  Evaluator& operator=(const Evaluator&) = delete;

  // Starting up, in this order.

  void load(int source, Bytes key, const FieldValue* values);
  // Takes back a step that the loaded rows already show, but that has not been judged. The last
  // comes first.
  void undo(Bytes changes);
  // What the listener of an earlier evaluator has stored.
  void adopt_pair(Bytes a, Bytes b, std::optional<Reason> waiting);
  void adopt_silence(Bytes key);
  // Judges everything.
  void begin(Reason reason);
  // The changes that lead to the loaded rows again, for after the steps that were taken back. They
  // change nothing unless somebody has written unseen.
  Vector<char> take_remainder() { return std::move(remainder_); }

  // Running.

  // Adds to a step. Several can be open at once, but not on the same row: the other one is then
  // closed first.
  void add(StepNumber number, Vector<char> changes);
  // Judges what has been added. Nothing happens if there is no such step.
  void close(StepNumber number);
  // Lets courses, `dwell` and `expire` take effect up to this time. False if it has stopped short,
  // after so many moments at which something was due.
  bool advance(Time time, std::size_t most_moments = SIZE_MAX);
  // Only with courses.
  Time clock() const { return course_judge_.clock(); }
  Time next_due();
  // From now on, no row falls silent unless it is heard again first.
  void call_off_expiry() { alarms_ = {}; }
  // For a watch whose clock is about to be moved between these two times. It takes a write that was
  // not made between them as made at the first.
  void confine_times(Time first, Time last) { confines_ = {first, last}; }

  // The rows of both sides.
  std::size_t members() const {
    return rows_[0].size() + (rule_.is_symmetric ? 0 : rows_[rule_.sides[kB].source].size());
  }
  std::size_t pairs() const { return pairs_.entered(); }
  // An update has come for a row that it does not know, so it has missed something.
  bool is_out_of_step() const { return is_out_of_step_; }
  std::span<const Members::Troubled> troubled() { return members_.troubled(); }
  Bytes key(Side side, RowNumber row) const { return members_.key(side, row); }

 private:
  struct State {
    StepNumber step = 0;  // the open one that has changes of the row
    std::uint32_t round = 0;
    std::uint32_t touch = kNoLink;  // its place in `touches_`
    Time heard = kNoTime;           // its last position
    Time alarm = kNever;            // the one among `alarms_` that counts
    std::array<std::uint32_t, 2> groups{};
    bool is_known = false;  // it has a number, though it may not exist
    bool exists = false;
    bool has_position = false;  // in that round of the open step
    bool is_silent = false;
    bool is_undone = false;
  };
  struct Item {
    Change change;
    RowNumber row;
    std::uint32_t round;
  };
  struct Step {
    StepNumber number;
    Vector<Vector<char>> strings{};
    Vector<Item> items{};
    std::uint32_t last_round = 0;
  };
  // What a round does to a row.
  struct Touch {
    std::uint8_t source = 0;
    RowNumber row = 0;
    ColumnSet changed = 0;
    bool existed = false;
    bool is_position = false;
    std::optional<Cause> cause{};
    Time at = kNoTime;
    std::uint32_t before = 0;  // a's last shape, in `shapes_before_`
    std::uint32_t before_size = 0;
  };
  using Alarm = std::pair<Time, RowNumber>;
  static constexpr std::uint32_t kNoGroup = UINT32_MAX;

  RowNumber row_of(int source, Bytes key, std::uint32_t hash);
  RowNumber row_of(int source, Bytes key) { return row_of(source, key, Rows::hash_of(key)); }
  template <class Visit>
  void for_each_side(int source, Visit visit) const;
  ColumnSet set_values(int source, RowNumber row, ColumnSet columns, const char* values);
  void remember(int source, RowNumber row);
  void file(Step& step, Item& item);
  void forget_if_gone(int source, RowNumber row);

  void run_round(std::span<const Item> items);
  Time time_of(const Item& item) const;
  Time time_of(int source, RowNumber row, Time written) const;
  void apply(const Item& item);
  void tell_judge(const Touch& touch);
  void tell_judge(const Touch& touch, Side side, bool has_woken);

  void judge() { rule_.has_courses() ? course_judge_.judge() : judge_.judge(); }
  bool ring_alarm(Time until, Time expire_until);
  Time next_expiry();
  void catch_up(int source, RowNumber row, Time time);
  void hear(RowNumber row, Time time);
  void silence(RowNumber row, Time time);
  void expire(RowNumber row, Time time);

  const Rule rule_;
  Oracle& oracle_;
  Listener& listener_;
  std::array<Rows, 2> rows_;
  std::array<Vector<State>, 2> states_;
  Members members_;
  Pairs pairs_;
  Judge judge_;
  CourseJudge course_judge_;

  Vector<Step> steps_;
  Vector<Touch> touches_;
  Vector<char> shapes_before_;
  Vector<char> remainder_;
  std::priority_queue<Alarm, Vector<Alarm>, std::greater<>> alarms_;
  std::pair<Time, Time> confines_{kNoTime, kNever};
  bool is_out_of_step_ = false;
};

template <class Visit>
void Evaluator::for_each_side(int source, Visit visit) const {
  if (source == 0) visit(kA);
  if (source == rule_.sides[kB].source && !rule_.is_symmetric) visit(kB);
}

}  // namespace lss::watch

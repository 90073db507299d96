// Applying one round of changes to an evaluator's rows, and the passing of time between rounds.
#include "core/watch/evaluator.h"

namespace lss::watch {
namespace {

// A caller that moves the clock to the start of its own transaction means later writes too.
constexpr Time kGraceOfConfines = 60'000'000;

Time time_in(const FieldValue& value, Time otherwise) {
  if (!value) return otherwise;
  const char* at = value->data();
  const auto time = take<Time>(at);
  return time == kNoTime || time == kNever ? otherwise : time;
}

}  // namespace

Time Evaluator::time_of(int source, RowNumber row, Time written) const {
  if (written < confines_.first || written > later(confines_.second, kGraceOfConfines))
    written = confines_.first;
  if (rule_.has_courses()) written = clock();
  if (source != 0 || !rule_.time_column) return written;
  return time_in(rows_[0].value(row, *rule_.time_column), written);
}

// As it will be once the change is applied.
Time Evaluator::time_of(const Item& item) const {
  const Change& change = item.change;
  if (change.head.source != 0 || !rule_.time_column || !change.head.has_new_values() ||
      (change.columns & column_bit(*rule_.time_column)) == 0) {
    return time_of(change.head.source, item.row, change.written);
  }
  return time_in(change.value(*rule_.time_column), time_of(1, item.row, change.written));
}

void Evaluator::run_round(std::span<const Item> items) {
  constexpr std::size_t kAhead = 12;
  if ((rule_.dwell > 0 || rule_.expire > 0) && !rule_.has_courses()) {
    Time first = kNever;
    Time present = confines_.second == kNever ? kNoTime : confines_.second;
    for (const Item& item : items) {
      first = std::min(first, time_of(item));
      present = std::max(present, time_of(1, item.row, item.change.written));
    }
    // A device whose clock runs ahead must not let time pass for the others.
    first = std::min(first, present);
    // A position that comes just as its row would expire is in time.
    while (first != kNoTime && ring_alarm(first, first - 1)) poll();
    for (const Item& item : items) catch_up(item.change.head.source, item.row, time_of(item));
  }
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (i + kAhead < items.size()) {
      const Item& soon = items[i + kAhead];
      __builtin_prefetch(&states_[soon.change.head.source][soon.row]);
      rows_[soon.change.head.source].prefetch(soon.row);
    }
    apply(items[i]);
  }
  for (std::size_t i = 0; i < touches_.size(); ++i) {
    if (i % 1024 == 0) poll();
    if (i + kAhead < touches_.size()) {
      const Touch& soon = touches_[i + kAhead];
      for_each_side(soon.source, [&](Side side) {
        __builtin_prefetch(&members_.at(side, soon.row).box);
        __builtin_prefetch(&members_.at(side, soon.row).leeway);
        __builtin_prefetch(&members_.at(side, soon.row).mark);
      });
    }
    Touch& touch = touches_[i];
    touch.at = time_of(touch.source, touch.row, touch.at);
    states_[touch.source][touch.row].touch = kNoLink;
    tell_judge(touch);
  }
  clear_and_trim(touches_);
  shapes_before_.clear();
  judge();
}

void Evaluator::apply(const Item& item) {
  const Change& change = item.change;
  const std::uint8_t source = change.head.source;
  State& state = states_[source][item.row];
  if (!state.exists && change.head.kind != ChangeKind::kInsert) {
    is_out_of_step_ |= change.head.kind != ChangeKind::kDelete;
    return;
  }
  if (state.touch == kNoLink) {
    state.touch = static_cast<std::uint32_t>(touches_.size());
    Touch& touch = touches_.emplace_back(Touch{source, item.row, 0, state.exists});
    if (rule_.crossings && source == 0 && members_.at(kA, item.row).form == Member::Form::kPoint) {
      const Bytes before = members_.shape(kA, item.row).value_or(Bytes());
      touch.before = static_cast<std::uint32_t>(shapes_before_.size());
      touch.before_size = static_cast<std::uint32_t>(before.size());
      shapes_before_.insert(shapes_before_.end(), before.begin(), before.end());
    }
  }
  Touch& touch = touches_[state.touch];
  touch.at = change.written;
  touch.is_position |= change.head.is_position;
  if (change.head.is_resync) touch.cause = Cause::kResync;
  state.exists = change.head.has_new_values();
  if (state.exists) touch.changed |= set_values(source, item.row, change.columns, change.values);
}

void Evaluator::tell_judge(const Touch& touch) {
  State& state = states_[touch.source][touch.row];
  bool has_woken = false;
  if (touch.source == 0 && rule_.expire > 0 && (touch.is_position || !state.exists)) {
    has_woken = std::exchange(state.is_silent, false);
    if (has_woken)
      listener_.on_silence({false, Cause::kMove, touch.at, key(kA, touch.row), {}, {}});
    if (state.exists) hear(touch.row, touch.at);
  }
  for_each_side(touch.source, [&](Side side) { tell_judge(touch, side, has_woken); });
}

void Evaluator::tell_judge(const Touch& touch, Side side, bool has_woken) {
  const Rule::SideOf& of = rule_.sides[side];
  State& state = states_[touch.source][touch.row];
  const bool is_new = !touch.existed;
  const bool moves = is_new || (touch.changed & column_bit(of.shape)) != 0;
  const std::uint32_t old_group = state.groups[side];
  if (state.exists && of.is_choosy && (is_new || (touch.changed & of.chosen_by) != 0)) {
    const auto group = oracle_.group_of(side, rows_[touch.source], touch.row);
    members_.blame(side, touch.row, &Member::choice_trouble, group.trouble);
    state.groups[side] = group.trouble != 0 ? kNoGroup : group.value.value_or(kNoGroup);
  }
  const std::uint32_t group = state.groups[side];
  const bool is_out = !state.exists || state.is_silent || group == kNoGroup;
  if (!moves && !has_woken && group == old_group && !is_out) return;

  const Extent box_before = members_.at(side, touch.row).box;
  if (moves && state.exists) members_.locate(side, touch.row);
  const Cause cause = touch.cause          ? *touch.cause
                      : !state.exists      ? Cause::kDelete
                      : is_new             ? Cause::kInsert
                      : group != old_group ? Cause::kCondition
                                           : Cause::kMove;
  const std::optional<std::uint32_t> part = is_out ? std::nullopt : std::optional(group);
  if (rule_.has_courses()) return course_judge_.change(side, touch.row, part, cause);
  const bool strides = side == kA && cause == Cause::kMove;
  judge_.change(side, touch.row, part, {cause, touch.at}, box_before,
                Bytes(shapes_before_).subspan(touch.before, strides ? touch.before_size : 0));
}

// Each row has one alarm that counts. It is not moved with every position, but when it rings.
void Evaluator::hear(RowNumber row, Time time) {
  State& state = states_[0][row];
  state.heard = time;
  const Time due = later(time, rule_.expire);
  if (due >= state.alarm) return;
  state.alarm = due;
  alarms_.emplace(due, row);
}

void Evaluator::silence(RowNumber row, Time time) {
  states_[0][row].is_silent = true;
  states_[0][row].alarm = kNever;
  listener_.on_silence({true, Cause::kExpire, time, key(kA, row), {}, {}});
}

Time Evaluator::next_expiry() {
  while (!alarms_.empty()) {
    const auto [due, row] = alarms_.top();
    State& state = states_[0][row];
    const bool counts = state.alarm == due && state.exists;
    if (counts && later(state.heard, rule_.expire) == due) return due;
    alarms_.pop();
    if (state.alarm == due) state.alarm = kNever;
    if (counts) hear(row, state.heard);
  }
  return kNever;
}

Time Evaluator::next_due() {
  return std::min({pairs_.next_due(), next_expiry(), course_judge_.next_due()});
}

// Rings the next, if it is due. Rows that fall silent at the same time go together, or each would
// first take the other's place.
bool Evaluator::ring_alarm(Time until, Time expire_until) {
  const Time due = next_due();
  const bool is_course = due == course_judge_.next_due();
  const bool is_entry = !is_course && due == pairs_.next_due();
  if (due == kNever || due > (is_course || is_entry ? until : expire_until)) return false;
  course_judge_.set_clock(std::max(clock(), due));
  if (is_course) {
    course_judge_.ring();
  } else if (is_entry) {
    pairs_.admit_next();
  } else {
    while (next_expiry() == due) expire(alarms_.top().second, due);
    judge();
  }
  return true;
}

bool Evaluator::advance(Time time, std::size_t most_moments) {
  for (; ring_alarm(time, time); poll()) {
    if (--most_moments == 0) return false;
  }
  course_judge_.set_clock(std::max(clock(), time));
  return true;
}

void Evaluator::expire(RowNumber row, Time time) {
  silence(row, time);
  tell_judge({.row = row, .existed = true, .cause = Cause::kExpire, .at = time});
}

// The times of a round's rows can differ, and each is judged by its own.
void Evaluator::catch_up(int source, RowNumber row, Time time) {
  const State& state = states_[source][row];
  const bool may_expire = source == 0 && rule_.expire > 0 && state.exists && !state.is_silent;
  const Time expiry = may_expire ? later(state.heard, rule_.expire) : kNever;
  if (rule_.dwell > 0) {
    for_each_side(source,
                  [&](Side side) { pairs_.admit(members_.at(side, row), std::min(time, expiry)); });
  }
  if (expiry >= time) return;
  expire(row, expiry);
  judge();
}

}  // namespace lss::watch

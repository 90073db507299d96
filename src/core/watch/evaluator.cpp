// Starting an evaluator, and sorting a step's changes into rounds. rounds.cpp applies them.
#include "core/watch/evaluator.h"

#include <numeric>

namespace lss::watch {

Evaluator::Evaluator(const Rule& rule, Oracle& oracle, Listener& listener)
    : rule_(rule),
      oracle_(oracle),
      listener_(listener),
      rows_{Rows(rule.columns[0]), Rows(rule.columns[1])},
      members_(rule_, rows_, oracle),
      pairs_(rule_, members_, listener),
      judge_(rule_, members_, pairs_, oracle),
      course_judge_(rule_, members_, pairs_, oracle) {}

RowNumber Evaluator::row_of(int source, Bytes key, std::uint32_t hash) {
  const RowNumber row = rows_[source].find_or_add(key, hash);
  if (row == states_[source].size()) {
    states_[source].emplace_back();
    for_each_side(source, [&](Side side) { members_.all(side).emplace_back(); });
  }
  states_[source][row].is_known = true;
  return row;
}

// It has been judged, so it has no pairs left.
void Evaluator::forget_if_gone(int source, RowNumber row) {
  State& state = states_[source][row];
  if (state.exists || !state.is_known) return;
  state = {};
  for_each_side(source, [&](Side side) { members_.at(side, row) = {}; });
  rows_[source].remove(row);
}

ColumnSet Evaluator::set_values(int source, RowNumber row, ColumnSet columns, const char* values) {
  ColumnSet changed = 0;
  for_each_column(columns, [&](int column) {
    if (rows_[source].set(row, column, take_value(values))) changed |= column_bit(column);
  });
  return changed;
}

void Evaluator::load(int source, Bytes key, const FieldValue* values) {
  const RowNumber row = row_of(source, key);
  states_[source][row].exists = true;
  for (int column = 0; column < rule_.columns[source]; ++column) {
    rows_[source].set(row, column, values[column]);
  }
}

// Adds the row, as it was loaded, to the remainder.
void Evaluator::remember(int source, RowNumber row) {
  State& state = states_[source][row];
  if (std::exchange(state.is_undone, true)) return;
  Values values;
  const ColumnSet columns = state.exists ? first_columns(rule_.columns[source]) : 0;
  for_each_column(columns, [&](int column) { values[column] = rows_[source].value(row, column); });
  const NewChange change{{.kind = state.exists ? ChangeKind::kInsert : ChangeKind::kDelete,
                          .source = static_cast<std::uint8_t>(source),
                          .is_resync = true},
                         rows_[source].key(row),
                         columns,
                         values.data()};
  const std::size_t start = remainder_.size();
  remainder_.resize(start + change.size());
  char* at = &remainder_[start];
  change.write(at);
}

void Evaluator::undo(Bytes changes) {
  Vector<Change> all;
  ChangeReader reader(changes);
  for (Change change; reader.next(change);) all.push_back(change);
  for (auto change = all.rbegin(); change != all.rend(); ++change) {
    poll();
    const int source = change->head.source;
    const RowNumber row = row_of(source, change->key);
    remember(source, row);
    if (change->head.has_old_values()) set_values(source, row, change->columns, change->old_values);
    bool& exists = states_[source][row].exists;
    exists = change->head.kind == ChangeKind::kUpdate ? exists : change->head.has_old_values();
  }
}

void Evaluator::adopt_pair(Bytes a, Bytes b, std::optional<Reason> waiting) {
  const RowNumber first = row_of(0, a);
  pairs_.adopt(first, row_of(rule_.sides[kB].source, b), waiting);
}

void Evaluator::adopt_silence(Bytes key) {
  const RowNumber row = row_of(0, key);
  states_[0][row].is_silent = true;
}

void Evaluator::begin(Reason reason) {
  course_judge_.set_clock(reason.at);
  for (const int source : {1, 0}) {
    for (RowNumber row = 0; row < states_[source].size(); ++row) {
      poll();
      const State& state = states_[source][row];
      const Time at = time_of(source, row, reason.at);
      if (source == 0 && rule_.expire > 0 && state.exists && !state.is_silent) {
        hear(row, at);
        if (reason.cause == Cause::kStart && later(at, rule_.expire) <= reason.at) silence(row, at);
      }
      tell_judge({.source = static_cast<std::uint8_t>(source),
                  .row = row,
                  .changed = first_columns(kMostColumns),
                  .cause = reason.cause,
                  .at = at});
    }
  }
  judge();
  for (const int source : {0, 1}) {
    for (RowNumber row = 0; row < states_[source].size(); ++row) forget_if_gone(source, row);
  }
}

// A new round begins with each position of a row after its first, and with a deletion after one. A
// row that is deleted and inserted again has only moved.
void Evaluator::file(Step& step, Item& item) {
  const Change& change = item.change;
  State& state = states_[change.head.source][item.row];
  if (std::exchange(state.step, step.number) != step.number) {
    state.round = 0;
    state.has_position = false;
  }
  const bool removes = change.head.kind == ChangeKind::kDelete;
  bool moves = false;
  for_each_side(change.head.source, [&](Side side) {
    moves |= (change.columns & column_bit(rule_.sides[side].shape)) != 0;
  });
  if (removes || moves) {
    if (state.has_position) ++state.round;
    state.has_position = !removes;
  }
  item.round = state.round;
  step.last_round = std::max(step.last_round, item.round);
  step.items.push_back(item);
}

// Changes are taken in groups, so that the cache misses of their lookups overlap.
void Evaluator::add(StepNumber number, Vector<char> changes) {
  constexpr std::size_t kGroup = 32;
  const auto step = [&] { return std::ranges::find(steps_, number, &Step::number); };
  if (step() == steps_.end()) steps_.push_back({number});
  ChangeReader reader(step()->strings.emplace_back(std::move(changes)));
  std::array<Item, kGroup> items{};
  std::array<std::uint32_t, kGroup> hashes{};
  for (std::size_t count = kGroup; count == kGroup;) {
    poll();
    for (count = 0; count < kGroup && reader.next(items[count].change); ++count) {
      hashes[count] = Rows::hash_of(items[count].change.key);
      rows_[items[count].change.head.source].prefetch_slot(hashes[count]);
    }
    for (std::size_t i = 0; i < count; ++i) {
      const int source = items[i].change.head.source;
      const RowNumber likely = rows_[source].prefetch_likely_row(hashes[i]);
      if (likely != kNoRow) __builtin_prefetch(&states_[source][likely]);
    }
    for (std::size_t i = 0; i < count; ++i) {
      const int source = items[i].change.head.source;
      items[i].row = row_of(source, items[i].change.key, hashes[i]);
      if (const StepNumber open = states_[source][items[i].row].step; open != 0 && open != number) {
        close(open);
        items[i].row = row_of(source, items[i].change.key, hashes[i]);
      }
      file(*step(), items[i]);
    }
  }
}

void Evaluator::close(StepNumber number) {
  const auto found = std::ranges::find(steps_, number, &Step::number);
  if (found == steps_.end()) return;
  Step step = std::move(*found);
  steps_.erase(found);
  if (step.last_round > 0) {
    Vector<std::size_t> starts(step.last_round + 2);
    for (const Item& item : step.items) ++starts[item.round + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    Vector<Item> sorted(step.items.size());
    for (const Item& item : step.items) sorted[starts[item.round]++] = item;
    step.items.swap(sorted);
  }
  for (auto first = step.items.begin(); first != step.items.end();) {
    const auto last = std::find_if(first, step.items.end(),
                                   [&](const Item& it) { return it.round != first->round; });
    run_round({first, last});
    first = last;
  }
  for (const Item& item : step.items) {
    states_[item.change.head.source][item.row].step = 0;
    forget_if_gone(item.change.head.source, item.row);
  }
}

}  // namespace lss::watch

#include "core/watch/pairs.h"

#include "core/error.h"

namespace lss::watch {

void refuse_pairs() {
  throw Error(Error::Kind::kLimit, "a watch can hold 5,000,000 pairs, and this one has more",
              "Give it a smaller distance or k, or narrow it with a_where, b_where or same.");
}

Event Pairs::event_of(const Note& note, bool begins) const {
  return {begins,
          note.reason.cause,
          note.reason.at,
          members_.key(kA, note.a),
          members_.key(kB, note.b),
          members_.shape_at(note.a, note.reason.at)};
}

std::uint32_t Pairs::adopt(RowNumber a, RowNumber b, std::optional<Reason> waiting) {
  if (free_.empty()) {
    free_.push_back(static_cast<std::uint32_t>(pairs_.size()));
    pairs_.emplace_back();
  }
  const std::uint32_t number = free_.back();
  free_.pop_back();
  Pair& pair = pairs_[number];
  pair = {.rows = {a, b}, .previous = {kNoLink, kNoLink}};
  for (const Side side : {kA, kB}) {
    const std::uint32_t link = 2 * number + side;
    const std::uint32_t next = std::exchange(members_.at(side, pair.rows[side]).first_link, link);
    pair.next[side] = next;
    if (next != kNoLink) pairs_[next / 2].previous[next % 2] = link;
  }
  if (!waiting) return number;
  pair.cause = waiting->cause;
  pair.due = later(waiting->at, rule_.dwell);
  alarms_.emplace(pair.due, number);
  ++waiting_;
  return number;
}

std::uint32_t Pairs::begin(RowNumber a, RowNumber b, Reason reason) {
  if (size() >= rule_.most_pairs + exits_.size()) refuse_pairs();
  if (rule_.dwell > 0) {
    listener_.on_wait(event_of({a, b, reason}, true));
    return adopt(a, b, reason);
  }
  entries_.push_back({a, b, reason});
  return adopt(a, b, std::nullopt);
}

void Pairs::end(std::uint32_t number, Reason reason) {
  Pair& pair = pairs_[number];
  for (const Side side : {kA, kB}) {
    const std::uint32_t next = pair.next[side];
    const std::uint32_t previous = pair.previous[side];
    if (next != kNoLink) pairs_[next / 2].previous[next % 2] = previous;
    (previous == kNoLink ? members_.at(side, pair.rows[side]).first_link
                         : pairs_[previous / 2].next[previous % 2]) = next;
  }
  free_.push_back(number);
  const Note note{pair.rows[kA], pair.rows[kB], reason};
  if (std::exchange(pair.due, kNever) == kNever) return exits_.push_back(note);
  --waiting_;
  listener_.on_wait(event_of(note, false));
}

void Pairs::announce() {
  for (const Note& note : exits_) listener_.on_pair(event_of(note, false));
  for (const Note& note : crossings_) {
    listener_.on_pair(event_of(note, true));
    listener_.on_pair(event_of(note, false));
  }
  for (const Note& note : entries_) listener_.on_pair(event_of(note, true));
  for (Vector<Note>* notes : {&exits_, &crossings_, &entries_}) clear_and_trim(*notes);
}

Time Pairs::next_due() {
  while (!alarms_.empty() && pairs_[alarms_.top().second].due != alarms_.top().first) alarms_.pop();
  return alarms_.empty() ? kNever : alarms_.top().first;
}

void Pairs::let_in(Pair& pair) {
  const Note note{pair.rows[kA], pair.rows[kB], {pair.cause, std::exchange(pair.due, kNever)}};
  --waiting_;
  listener_.on_wait(event_of(note, false));
  listener_.on_pair(event_of(note, true));
}

void Pairs::admit_next() {
  if (next_due() != kNever) let_in(pairs_[alarms_.top().second]);
}

void Pairs::admit(const Member& member, Time time) {
  for_each(member, [&](const Partner& partner) {
    if (partner.is_waiting && pairs_[partner.pair].due <= time) let_in(pairs_[partner.pair]);
  });
}

}  // namespace lss::watch

// The pairs that hold, or that wait for `dwell` to pass, and the events of one round.
#pragma once

#include <queue>

#include "core/watch/members.h"

namespace lss::watch {

// Why and when something happens.
struct Reason {
  Cause cause = Cause::kMove;
  Time at = kNoTime;
};

// Each member has a list of its pairs. A *link* is a pair's place in one such list: twice its
// number, plus the side of the member.
class Pairs {
 public:
  Pairs(const Rule& rule, Members& members, Listener& listener)
      : rule_(rule), members_(members), listener_(listener) {}

  std::size_t size() const { return pairs_.size() - free_.size(); }
  std::size_t entered() const { return size() - waiting_; }

  bool is_waiting(std::uint32_t number) const { return pairs_[number].due != kNever; }

  struct Partner {
    std::uint32_t pair;
    RowNumber row;
    bool is_waiting;
  };
  // `visit` may end the pair that it is given.
  template <class Visit>
  void for_each(const Member& member, Visit visit) {
    for (std::uint32_t link = member.first_link; link != kNoLink;) {
      const Pair& pair = pairs_[link / 2];
      const Partner partner{link / 2, pair.rows[1 - link % 2], pair.due != kNever};
      link = pair.next[link % 2];
      visit(partner);
    }
  }

  // These three note an event for `announce`. In a symmetric watch, `a` has the lesser key. A pair
  // keeps its number until it ends.
  std::uint32_t begin(RowNumber a, RowNumber b, Reason reason);
  void end(std::uint32_t number, Reason reason);
  void cross(RowNumber a, RowNumber b, Reason reason) { crossings_.push_back({a, b, reason}); }
  // Tells the listener: exits first, then crossings, then entries.
  void announce();

  // One that an earlier evaluator has left, waiting since then if `waiting` is given.
  std::uint32_t adopt(RowNumber a, RowNumber b, std::optional<Reason> waiting);

  // When the first waiting pair has held for long enough; and lets it enter.
  Time next_due();
  void admit_next();
  // The same for those of one member that are due by `time`.
  void admit(const Member& member, Time time);

 private:
  struct Pair {
    std::array<RowNumber, 2> rows{};
    std::array<std::uint32_t, 2> next{};
    std::array<std::uint32_t, 2> previous{};
    Cause cause = Cause::kMove;
    Time due = kNever;  // if it is waiting
  };
  struct Note {
    RowNumber a;
    RowNumber b;
    Reason reason;
  };
  using Alarm = std::pair<Time, std::uint32_t>;

  Event event_of(const Note& note, bool begins) const;
  void let_in(Pair& pair);

  const Rule& rule_;
  Members& members_;
  Listener& listener_;
  Vector<Pair> pairs_;
  Vector<std::uint32_t> free_;
  std::size_t waiting_ = 0;
  // It also has those of pairs that have ended or entered since.
  std::priority_queue<Alarm, Vector<Alarm>, std::greater<>> alarms_;
  Vector<Note> exits_;
  Vector<Note> crossings_;
  Vector<Note> entries_;
};

// Raises the error for a watch that has more pairs than it may.
[[noreturn]] void refuse_pairs();
// `time + span`, or the latest time there is.
inline Time later(Time time, Time span) {
  return time < kNever - 1 - span ? time + span : kNever - 1;
}

}  // namespace lss::watch

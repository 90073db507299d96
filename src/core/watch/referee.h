// What the judge of fixed shapes and that of courses have in common.
#pragma once

#include <numeric>

#include "core/watch/box_tree.h"
#include "core/watch/pairs.h"

namespace lss::watch {

class Referee {
 protected:
  Referee(const Rule& rule, Members& members, Pairs& pairs, Oracle& oracle)
      : rule_(rule), members_(members), pairs_(pairs), oracle_(oracle) {}

  bool has_changed(const Member& member) const { return member.round == round_; }
  Reason reason_for(const Member& a, const Member& b) const;
  static bool may_pair(const Member& a, const Member& b) {
    return a.takes_part && b.takes_part && a.group == b.group;
  }
  // As the pair is stored.
  std::pair<RowNumber, RowNumber> in_order(RowNumber a, RowNumber b);
  BoxTree& tree(Side side) { return trees_[rule_.is_symmetric ? kA : side]; }

  // Calls `judge(i)` for each i below `count`.
  //
  // A large round is taken in a scattered order. Then the pairs of its first rows tell how many
  // there would be in all, and a watch that pairs everything is refused before it has used the
  // memory.
  template <class Judge>
  void take_scattered(std::size_t count, Judge judge) {
    constexpr std::size_t kLarge = 1000;
    std::size_t stride = count < kLarge ? 1 : count * 5 / 8;
    while (std::gcd(stride, count) > 1) ++stride;
    const std::size_t before = pairs_.size();
    for (std::size_t done = 0, at = 0; done < count; at = (at + stride) % count) {
      poll();
      judge(at);
      if (++done == kLarge / 20 && count >= kLarge && pairs_.size() > before &&
          (pairs_.size() - before) * count / done > 8 * rule_.most_pairs) {
        refuse_pairs();
      }
    }
  }

  // Adds to `farthest_`. Returns the k-th least distance so far; infinity until there are k.
  double note_distance(double distance);
  // Gives a row of a exactly the pairs with `nearest_`.
  void set_neighbours(RowNumber a);

  const Rule& rule_;
  Members& members_;
  Pairs& pairs_;
  Oracle& oracle_;
  std::uint64_t round_ = 1;
  std::uint64_t mark_ = 0;
  Vector<double> farthest_;  // a heap of the k least
  Vector<RowNumber> nearest_;

 private:
  std::array<BoxTree, 2> trees_;
};

}  // namespace lss::watch

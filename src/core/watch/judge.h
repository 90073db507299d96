// Keeps the pairs right as members change. Those that change between two calls of `judge` are one
// *round*: they move together.
#pragma once

#include "core/watch/box_tree.h"
#include "core/watch/pairs.h"

namespace lss::watch {

class Judge {
 public:
  Judge(const Rule& rule, Members& members, Pairs& pairs, Oracle& oracle)
      : rule_(rule), members_(members), pairs_(pairs), oracle_(oracle) {}

  // Once in a round, after the member has been located. `group` is nothing if it takes no part.
  // `before` is its last shape, if that was a point and the watch wants crossings.
  void change(Side side, RowNumber row, std::optional<std::uint32_t> group, Reason reason,
              const Extent& box_before, Bytes before);
  void judge();

 private:
  // A straight step of a point.
  struct Stride {
    Extent from;
    std::array<char, 96> shape{};
    std::size_t size = 0;
  };
  struct Due {
    RowNumber row;
    double moved;          // how far, if it is a point
    std::uint32_t stride;  // its place in `strides_`, or kNoLink
  };
  struct Candidate {
    RowNumber row;
    Span span;
  };

  bool has_changed(const Member& member) const { return member.round == round_; }
  Reason reason_for(const Member& a, const Member& b) const;
  bool may_pair(const Member& a, const Member& b) const {
    return a.takes_part && b.takes_part && a.group == b.group;
  }
  BoxTree& tree(Side side) { return trees_[rule_.is_symmetric ? kA : side]; }
  void index(Side side, RowNumber row);
  void judge_all_of_a();

  // within.cpp
  void judge_within(Side side, const Due& due);
  double review_pairs(Side side, RowNumber row, double leeway);
  void find_crossings(RowNumber row, const Stride& stride);
  std::pair<RowNumber, RowNumber> in_order(RowNumber a, RowNumber b);

  // nearest.cpp
  void find_affected(RowNumber b);
  void judge_nearest(RowNumber a);
  double find_candidates(RowNumber a);
  void keep_nearest(RowNumber a);

  const Rule& rule_;
  Members& members_;
  Pairs& pairs_;
  Oracle& oracle_;
  // a's boxes are widened by their leeway, so that a change of b finds all that it matters to.
  std::array<BoxTree, 2> trees_;
  std::array<Vector<Due>, 2> due_;
  Vector<Stride> strides_;
  std::uint64_t round_ = 1;
  std::uint64_t mark_ = 0;
  Vector<Candidate> candidates_;
  Vector<double> farthest_;  // a heap of the k least upper bounds
};

}  // namespace lss::watch

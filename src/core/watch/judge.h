// Keeps the pairs right as members change. Those that change between two calls of `judge` are one
// *round*: they move together.
#pragma once

#include "core/watch/referee.h"

namespace lss::watch {

class Judge : Referee {
 public:
  Judge(const Rule& rule, Members& members, Pairs& pairs, Oracle& oracle)
      : Referee(rule, members, pairs, oracle) {}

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

  void index(Side side, RowNumber row);
  void judge_all_of_a();

  // within.cpp
  void judge_within(Side side, const Due& due);
  double review_pairs(Side side, RowNumber row, double leeway);
  void find_crossings(RowNumber row, const Stride& stride);

  // nearest.cpp
  void find_affected(RowNumber b);
  void judge_nearest(RowNumber a);
  double find_candidates(RowNumber a);
  void keep_nearest(RowNumber a);

  std::array<Vector<Due>, 2> due_;
  Vector<Stride> strides_;
  Vector<Candidate> candidates_;
};

}  // namespace lss::watch

// Many conditions of which one must hold, as in `geom && ANY (array)`.
#pragma once

#include <span>

#include "core/host.h"
#include "core/predicate.h"

namespace lss {

// The conditions are grouped by place, so that a cell or a row meets only those that are near it.
class AnyOf final : public Condition {
 public:
  explicit AnyOf(std::span<const Condition* const> conditions);

  Match test(const Box& cell) const override;
  Box reach(const Layer& layer) const override;
  std::optional<Box> wrapped_reach(const Layer& layer) const override;
  Match test_row(const Header& row, bool whole, bool true_box) const override;
  bool admits_empty() const override;
  std::size_t areas() const override;

  // Calls `visit(number)` for the conditions that a row within `box` could satisfy, until that
  // gives true. False if it never did.
  template <class Visit>
  bool find(const Box& box, const Visit& visit) const {
    return find(0, parts_, box, visit);
  }

 private:
  struct Part {
    std::size_t number;
    Box bounds;
  };

  static constexpr std::size_t kGroup = 8;

  void arrange(std::size_t group, std::span<Part> parts);
  template <class Test>
  Match best(const Box& box, const Test& test) const;

  template <class Visit>
  bool find(std::size_t group, std::span<const Part> parts, const Box& box,
            const Visit& visit) const {
    if (parts.size() <= kGroup) {
      return std::ranges::any_of(
          parts, [&](const Part& it) { return it.bounds.overlaps(box) && visit(it.number); });
    }
    const std::size_t half = parts.size() / 2;
    return groups_[group].overlaps(box) && (find(2 * group + 1, parts.first(half), box, visit) ||
                                            find(2 * group + 2, parts.subspan(half), box, visit));
  }

  Vector<const Condition*> conditions_;
  Vector<Part> parts_;
  // The bounds of all parts, then of each half of them, and so on, laid out like a binary heap.
  Vector<Box> groups_;
};

}  // namespace lss

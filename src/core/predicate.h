// What boxes and vertices can tell of a PostGIS predicate between a row and a given geometry.
// kNone and kAll are PostGIS's own answers; whatever is in doubt, or might raise, is kMaybe.
#pragma once

#include "core/convex.h"
#include "core/region.h"
#include "core/serialized.h"

namespace lss {

enum class Op : std::uint8_t {
  // Operators on float4 boxes. They ignore SRIDs.
  kOverlaps,
  kOverlapsNd,
  kContainsBox,
  kWithinBox,
  kSameBox,
  kLeft,
  kOverLeft,
  kRight,
  kOverRight,
  kBelow,
  kOverBelow,
  kAbove,
  kOverAbove,
  // Functions on geometries.
  kIntersects,
  kContains,  // or covers
  kWithin,    // or is covered by
  kMeets,     // any other that is false for disjoint geometries
  kDWithin,
  kDFullyWithin,
  kDWithin3d,  // any that is false beyond a distance in space
  kCpaWithin,  // see ApproachCondition; no `Predicate` is made of it
};

inline bool is_box_op(Op op) { return op < Op::kIntersects; }

// More than the rounding of any distance up to `reach` from a box, by us or by PostGIS.
double rounding_slack(const Box& box, double reach);

// A predicate with all its arguments but the row.
class Condition : public Region {
 public:
  // If not `whole`, only the row's header has been read. Unless `true_box`, its box may not hold
  // all its vertices.
  virtual Match test_row(const Header& row, bool whole, bool true_box) const = 0;
  // Whether an EMPTY row could match.
  virtual bool admits_empty() const = 0;
  // A quicker and looser test than `test`: what the box of any matching row overlaps. Along an axis
  // `lo` may exceed `hi`, as for `reach`.
  virtual Box bounds() const { return {}; }
  // How many separate places deserve key ranges of their own.
  virtual std::size_t areas() const { return 1; }

 protected:
  ~Condition() = default;
};

class Predicate final : public Condition {
 public:
  // `other` is a whole geometry. The row is the first argument unless `row_is_second`.
  Predicate(Op op, const Header& other, double distance = 0, bool row_is_second = false);

  Match test(const Box& cell) const override;
  Box reach(const Layer& layer) const override;
  Match test_row(const Header& row, bool whole, bool true_box) const override;
  bool admits_empty() const override {
    return knowledge_ != Knowledge::kBoxes || holds_for_empty();
  }
  Box bounds() const override {
    return BoxRegion::both(necessary_.lower_corner, necessary_.upper_corner);
  }

 private:
  enum class Knowledge : std::uint8_t {
    kNothing,    // any row may match
    kOnlyEmpty,  // the other geometry is EMPTY
    kBoxes,
  };

  // In PostGIS 3.5, though not in 3.3, `~` and `@` are true if either side is EMPTY.
  bool holds_for_empty() const { return op_ == Op::kContainsBox || op_ == Op::kWithinBox; }
  void prepare_function(const Header& other, double distance);
  Match test_shape(const Box& box) const;
  Match test_in_space(const Header& row, bool whole) const;

  Op op_;
  Knowledge knowledge_ = Knowledge::kNothing;
  std::int32_t srid_;
  bool can_be_sure_ = true;
  BoxRegion necessary_;
  Convex convex_;
  Box box_;
  Point vertex_{};
  double slack_ = 0;
  double beyond_ = kInfinity;  // no row whose box is farther than this matches
  double within_ = -1;         // every row that is all nearer than this to `vertex_` matches
};

}  // namespace lss

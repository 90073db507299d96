#pragma once

#include "core/box.h"
#include "core/layer.h"

namespace lss {

// Ordered, so that AND is `std::min` and OR is `std::max`.
enum class Match : std::uint8_t { kNone, kMaybe, kAll };

// The rows that a query asks for, as far as cells can tell.
class Region {
 public:
  // What holds for every row whose box lies within `cell`.
  virtual Match test(const Box& cell) const = 0;
  // A box that every cell of the layer touches, if it can hold a match. Along an axis `lo` may
  // exceed `hi`: a cell must then span the gap.
  virtual Box reach(const Layer& layer) const = 0;
  // If rows are cast to geography, a box in degrees. A cell that can hold a match may then, in
  // place of touching `reach`, touch whatever the cast wraps into this box.
  virtual std::optional<Box> wrapped_reach(const Layer& /*layer*/) const { return std::nullopt; }

 protected:
  ~Region() = default;
};

// A condition on a row's box: its lower corner lies in one box, and its upper corner in another.
// All of PostGIS's box operators have this form.
class BoxRegion final : public Region {
 public:
  Box lower_corner;
  Box upper_corner;

  static BoxRegion overlapping(const Box& box) {
    BoxRegion region;
    region.lower_corner.hi = box.hi;
    region.upper_corner.lo = box.lo;
    return region;
  }
  static BoxRegion within(const Box& box) {
    BoxRegion region;
    region.lower_corner = region.upper_corner = box;
    return region;
  }

  bool matches(const Box& row) const {
    return lower_corner.contains({row.lo, row.lo}) && upper_corner.contains({row.hi, row.hi});
  }
  Match test(const Box& cell) const override {
    if (!lower_corner.overlaps(cell) || !upper_corner.overlaps(cell)) return Match::kNone;
    return lower_corner.contains(cell) && upper_corner.contains(cell) ? Match::kAll : Match::kMaybe;
  }
  Box reach(const Layer& /*layer*/) const override { return both(lower_corner, upper_corner); }

  // The reach of two conditions that must both hold.
  static Box both(const Box& a, const Box& b) {
    Box box;
    for (int i = 0; i < kMaxDims; ++i) {
      box.set(i, std::max(a.lo[i], b.lo[i]), std::min(a.hi[i], b.hi[i]));
    }
    return box;
  }
};

}  // namespace lss

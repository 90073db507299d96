#pragma once

#include "core/serialized.h"

namespace lss {

// What is known of a set of positions: there are none, all are points with one SRID, or nothing.
// Zeroed memory is the empty set.
class Shapes {
 public:
  static Shapes any() { return {Kind::kAny, 0}; }
  Shapes() = default;

  void add(Bytes geometry) {
    const std::optional<std::int32_t> srid = srid_of_point(geometry);
    add(srid ? Shapes(Kind::kPoints, *srid) : any());
  }
  void add(const Shapes& other) {
    if (other.kind_ == Kind::kNone) return;
    *this = other.kind_ == Kind::kPoints && are_points_in(other.srid_) ? other : any();
  }

  bool are_any() const { return kind_ == Kind::kAny; }
  bool are_points_in(std::int32_t srid) const {
    return kind_ == Kind::kNone || (kind_ == Kind::kPoints && srid_ == srid);
  }

 private:
  enum class Kind : std::int32_t { kNone, kPoints, kAny };

  Shapes(Kind kind, std::int32_t srid) : kind_(kind), srid_(srid) {}

  Kind kind_ = Kind::kNone;
  std::int32_t srid_ = 0;
};

}  // namespace lss

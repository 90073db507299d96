#pragma once

#include <cmath>
#include <cstdint>

namespace stdw {

// The decimals that a number is printed with. A tick is one unit of the last decimal.
//
// A snapped number is the very double that a reader gets from its printed form, so answers that
// are worked out from snapped numbers are exact for the output.
class Precision {
 public:
  static constexpr int kMaxDecimals = 9;

  // `decimals` runs from 0 to kMaxDecimals.
  constexpr explicit Precision(int decimals) : decimals_(decimals) {
    for (int i = 0; i < decimals; ++i) {
      scale_ *= 10;
    }
  }

  [[nodiscard]] int decimals() const { return decimals_; }
  [[nodiscard]] double tick() const { return 1 / scale_; }
  [[nodiscard]] std::uint64_t ticks_in_one() const { return static_cast<std::uint64_t>(scale_); }
  // The largest magnitude that may be given to ticks() and snap(): a double keeps 15 digits.
  [[nodiscard]] double limit() const { return 1e15 / scale_; }

  [[nodiscard]] std::int64_t ticks(double value) const {
    return static_cast<std::int64_t>(value * scale_ + std::copysign(0.5, value));
  }
  [[nodiscard]] double snap(double value) const {
    return static_cast<double>(ticks(value)) / scale_;
  }

 private:
  int decimals_;
  double scale_ = 1;
};

inline constexpr Precision kTimePrecision(6);

}  // namespace stdw

#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>

#include "stdw/precision.h"

namespace stdw {

// Prints numbers without trailing zeros or an exponent. Each call returns the end of its text, and
// may scribble on kRoom bytes a number.
//
// Printing is most of the generator's time, and a branch on the number of digits is mispredicted
// too often, so numbers of up to eight digits take a way without one.
class NumberPrinter {
 public:
  static constexpr std::size_t kRoom = 32;

  explicit NumberPrinter(Precision precision)
      : precision_(precision),
        quick_below_(precision.decimals() < 8 && std::endian::native == std::endian::little
                         ? 100'000'000
                         : 0),
        whole_bits_(quick_below_ > 0 ? 8 * (8 - precision.decimals()) : 8) {}

  [[gnu::always_inline]] char* ticks(char* at, std::int64_t ticks) const {
    if (static_cast<std::uint64_t>(ticks) >= quick_below_) {
      return print_any(at, ticks, precision_);
    }
    constexpr std::uint64_t kZeros = 0x30303030'30303030;
    const std::uint64_t digits = eight_digits(static_cast<std::uint64_t>(ticks));
    // The bit that is set keeps the last digit before the point, even if it is 0.
    const int zero_bits = std::countr_zero(digits | std::uint64_t{1} << (whole_bits_ - 1)) & ~7;
    const std::uint64_t whole = (digits | kZeros) >> zero_bits;
    std::memcpy(at, &whole, sizeof whole);
    at += (whole_bits_ - zero_bits) >> 3;
    // The lowest byte is left for the point.
    const std::uint64_t fraction = digits >> (whole_bits_ - 8) & ~std::uint64_t{0xff};
    const std::uint64_t text = (fraction | kZeros) ^ ('0' ^ '.');
    std::memcpy(at, &text, sizeof text);
    return fraction == 0 ? at : at + 8 - (std::countl_zero(fraction) >> 3);
  }

  // Puts a comma after each but the last, and `end` after that.
  [[gnu::always_inline]] char* list(char* at, std::span<const double> values, char end) const {
    for (const double value : values) {
      at = ticks(at, precision_.ticks(value));
      *at++ = ',';
    }
    at[-1] = end;
    return at;
  }

 private:
  // One digit a byte, the first in the lowest. Every step halves all groups of digits at once; the
  // multiplications and shifts divide by 10,000, by 100 and by 10.
  static std::uint64_t eight_digits(std::uint64_t value) {
    const std::uint64_t first = value * 109'951'163 >> 40U;
    const std::uint64_t fours = first | (value - first * 10'000) << 32U;
    const std::uint64_t hundreds = (fours * 10'486 >> 20U) & 0x0000007f'0000007f;
    const std::uint64_t twos = (fours << 16U) - hundreds * ((100U << 16U) - 1);
    const std::uint64_t tens = (twos * 103 >> 10U) & 0x000f000f'000f000f;
    return (twos << 8U) - tens * ((10U << 8U) - 1);
  }

  static char* print_any(char* at, std::int64_t ticks, Precision precision);

  Precision precision_;
  std::uint64_t quick_below_;
  int whole_bits_;  // of the eight digits, those before the point
};

}  // namespace stdw

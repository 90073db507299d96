#include "stdw/io/number_printer.h"

#include <charconv>

namespace stdw {

char* NumberPrinter::print_any(char* at, std::int64_t ticks, Precision precision) {
  if (ticks < 0) {
    *at++ = '-';
  }
  const auto magnitude = static_cast<std::uint64_t>(ticks < 0 ? -ticks : ticks);
  const std::uint64_t unit = precision.ticks_in_one();
  at = std::to_chars(at, at + 19, magnitude / unit).ptr;
  if (const std::uint64_t fraction = magnitude % unit; fraction != 0) {
    // The added 1 keeps the fraction's leading zeros, and the point then takes its place.
    char* const point = at;
    at = std::to_chars(at, at + 1 + Precision::kMaxDecimals, unit + fraction).ptr;
    *point = '.';
    while (at[-1] == '0') {
      --at;
    }
  }
  return at;
}

}  // namespace stdw

// Numbers with either decimal mark and any usual grouping of thousands.
#pragma once

#include <optional>
#include <string_view>

#include "stdw/feed/feed.h"

namespace stdw::feed {

// Nothing unless the text is a finite number when read with `mark` (kPoint or kComma). "1.234" is
// one under both marks, "1.23" under one: that is how a file shows which it uses.
std::optional<double> parse_number(std::string_view text, DecimalMark mark);

// As parse_number, and also "74.07° W". Degrees have no thousands, so either mark is decimal.
std::optional<double> parse_degrees(std::string_view text);

}  // namespace stdw::feed

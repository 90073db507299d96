// Finds where the reports begin in a feed whose x and y are given by number, header or not.
#pragma once

#include <optional>
#include <string_view>

#include "stdw/feed/header.h"

namespace stdw::feed {

// From 0, for a number from 1 such as "3"; nothing for a name.
std::optional<std::size_t> column_number(std::string_view given);

// Sets `row`, `offset`, `delimiter` and `is_made_up`. Nothing if no line has numbers at x and y.
std::optional<Header> header_by_numbers(std::string_view text, std::size_t x, std::size_t y);

// Whether a row has several numbers, as a report does and a header does not.
bool looks_like_report(const Row& row);

}  // namespace stdw::feed

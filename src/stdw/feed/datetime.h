// Dates and times in their usual spellings.
#pragma once

#include <optional>
#include <string_view>

#include "stdw/feed/feed.h"

namespace stdw::feed {

// Seconds since 1970 UTC; a time without a zone is taken as UTC. `order` (kDayFirst or
// kMonthFirst) matters only for dates such as 01/02/2024.
std::optional<double> parse_datetime(std::string_view text, DateOrder order);

}  // namespace stdw::feed

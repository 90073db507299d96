// Tells the files that hold positions, but not as CSV, what they are.
#pragma once

#include <string_view>

namespace stdw::feed {

// Throws FeedError for decoded text that is XML, JSON or NMEA.
void refuse_other_formats(std::string_view text);

}  // namespace stdw::feed

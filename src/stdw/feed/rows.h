// Splits decoded text into rows of trimmed fields.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace stdw::feed {

struct Row {
  std::uint32_t line = 0;           // where it starts
  std::vector<std::string> fields;  // without trailing empty ones
};

// Visits each row that is not blank, until `visit` returns false. Throws FeedError on a quote that
// is never closed.
void for_each_row(std::string_view text, std::uint32_t first_line, char delimiter,
                  const std::function<bool(const Row&)>& visit);

}  // namespace stdw::feed

// Finds a feed's header row, its delimiter and the columns that matter.
#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include "stdw/feed/feed.h"
#include "stdw/feed/rows.h"

namespace stdw::feed {

struct Header {
  Row row;
  std::size_t offset = 0;  // of the row in the text
  char delimiter = ',';
  std::size_t id = 0;
  std::size_t x = 0;
  std::size_t y = 0;
  std::optional<std::size_t> time;
  std::optional<std::size_t> date;  // when the day has a column of its own
  std::optional<std::size_t> radius;
  std::optional<std::size_t> speed;
  std::optional<std::size_t> course;
  bool degrees = false;  // x and y are called longitude and latitude
};

// "Base Date_Time (UTC)" is "basedatetime".
std::string plain_name(std::string_view name);

Header find_header(std::string_view text, const FeedOptions& options);

}  // namespace stdw::feed

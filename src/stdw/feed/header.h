// Finds a feed's header row, its delimiter and the columns that matter.
#pragma once

#include <array>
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
  bool is_made_up = false;  // the file has none, and its first report is on that line
  std::optional<std::size_t> id;
  std::size_t x = 0;
  std::size_t y = 0;
  std::optional<std::size_t> time;
  std::optional<std::size_t> date;  // when the day has a column of its own
  std::optional<std::size_t> radius;
  std::optional<std::size_t> speed;
  std::optional<std::size_t> course;
  bool degrees = false;  // x and y are called longitude and latitude
  std::vector<std::string> notes;
};

inline constexpr std::array<char, 4> kDelimiters{',', ';', '\t', '|'};

// The lines that could be the header or come before it, each split as if it were, less blank ones.
std::vector<Header> first_lines(std::string_view text, char delimiter);
// Leaves out the header, also where joined files repeat it, comment lines and code fences.
void for_each_report(std::string_view text, const Header& header,
                     const std::function<void(const Row&)>& visit);

// "Base Date_Time (UTC)" is "basedatetime".
std::string plain_name(std::string_view name);

// Going by the names of the columns that were used.
bool looks_like_ais(const FeedColumns& columns);

Header find_header(std::string_view text, const FeedOptions& options);

}  // namespace stdw::feed

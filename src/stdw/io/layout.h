#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "stdw/feed/rows.h"

namespace stdw {

// Where the parts of a snapshot are, in a file as `stdw data` writes it.
struct Layout {
  char delimiter = '\t';
  std::size_t offset = 0;  // of the header, or without one of the first snapshot
  std::uint32_t line = 1;  // at that offset
  std::vector<std::string> header;

  std::size_t id = 0;
  std::size_t time = 1;
  std::vector<std::size_t> lower{2};
  std::vector<std::size_t> upper{3};
  bool packed = true;  // a corner is one field, with commas between its coordinates

  std::size_t columns = 4;         // that a row must have
  std::size_t header_columns = 4;  // that it may have
};

// Nothing for any other file, and for 2-D points as CSV, which are an ordinary position feed.
std::optional<Layout> find_layout(std::string_view text);

// Leaves out blank lines, comments and the header, which joined files repeat.
void for_each_data_row(std::string_view text, const Layout& layout,
                       const std::function<void(const feed::Row&)>& visit);

// A finite number with a point and no grouping.
std::optional<double> plain_number(std::string_view text);

}  // namespace stdw

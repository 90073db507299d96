#include "stdw/feed/headless.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "stdw/feed/number.h"
#include "stdw/feed/text.h"

namespace stdw::feed {
namespace {

bool is_number(std::string_view field) {
  return parse_degrees(field) || parse_number(field, DecimalMark::kPoint) ||
         parse_number(field, DecimalMark::kComma);
}

}  // namespace

std::optional<std::size_t> column_number(std::string_view given) {
  std::size_t number = 0;
  const char* end = given.data() + given.size();
  const auto result = std::from_chars(given.data(), end, number);
  return result.ec == std::errc() && result.ptr == end && number > 0 ? std::optional(number - 1)
                                                                     : std::nullopt;
}

bool looks_like_report(const Row& row) { return std::ranges::count_if(row.fields, is_number) >= 2; }

std::optional<Header> header_by_numbers(std::string_view text, std::size_t x, std::size_t y) {
  const auto has_position = [&](const Header& line) {
    const std::vector<std::string>& fields = line.row.fields;
    return std::max(x, y) < fields.size() && is_number(fields[x]) && is_number(fields[y]);
  };
  std::vector<Header> lines;
  for (const char delimiter : kDelimiters) {
    std::vector<Header> split = first_lines(text, delimiter);
    // A comma may be a decimal mark, so it loses a tie.
    if (std::ranges::count_if(split, has_position) >= std::ranges::count_if(lines, has_position)) {
      lines = std::move(split);
    }
  }
  auto first = std::ranges::find_if(lines, has_position);
  if (first == lines.end()) {
    return std::nullopt;
  }
  const auto width = [](auto line) { return line->row.fields.size(); };
  // A title may hold numbers too, as in Geolife's files. It stands apart, and has another width.
  if (const auto next = std::find_if(first + 1, lines.end(), has_position);
      next != lines.end() && next != first + 1 && width(next) != width(first)) {
    first = next;
  }
  // Above the first good report may be broken ones, which are not to be passed over in silence.
  const std::size_t usual = width(first);
  while (first != lines.begin() && width(first - 1) == usual &&
         !(first - 1)->row.fields[0].starts_with('#')) {
    --first;
    if (std::ranges::none_of(first->row.fields, [](const std::string& field) {
          return !field.empty() && (is_number(field) || is_digit(field[0]));
        })) {
      return *first;
    }
  }

  Header header = *first;
  header.is_made_up = true;
  header.row.fields.clear();
  for (auto line = first; line != lines.end(); ++line) {
    while (header.row.fields.size() < width(line)) {
      header.row.fields.push_back(fmt::format("column {}", header.row.fields.size() + 1));
    }
  }
  return header;
}

}  // namespace stdw::feed

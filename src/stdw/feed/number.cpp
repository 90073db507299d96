#include "stdw/feed/number.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "stdw/feed/text.h"

namespace stdw::feed {
namespace {

std::optional<double> parse_plain(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) {
    text.remove_prefix(1);
  }
  double value = 0;
  const char* end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end || !std::isfinite(value)) {
    return std::nullopt;
  }
  return value;
}

// Removes the group marks from the whole part of a number; false unless they stand at thousands.
bool ungroup(std::string& whole, char group) {
  const std::string marks{group, ' ', '\''};
  const std::size_t first = whole.find_first_of(marks);
  if (first == std::string::npos) {
    return true;
  }
  const std::size_t start = whole.find_first_not_of("+-");
  if (first == start || first - start > 3 || whole[start] == '0' ||
      (whole.size() - first) % 4 != 0) {
    return false;
  }
  const char mark = whole[first];
  for (std::size_t i = first; i < whole.size(); ++i) {
    if ((i - first) % 4 == 0 ? whole[i] != mark : !is_digit(whole[i])) {
      return false;
    }
  }
  std::erase(whole, mark);
  return true;
}

// Spreadsheets put an apostrophe before a value that is kept as text.
std::string_view unmarked(std::string_view text) {
  return text.starts_with('\'') ? text.substr(1) : text;
}

}  // namespace

std::optional<double> parse_number(std::string_view text, DecimalMark mark) {
  text = unmarked(text);
  const bool comma = mark == DecimalMark::kComma;
  const std::size_t at = std::min(text.find(comma ? ',' : '.'), text.size());
  std::string number(text.substr(0, at));
  if (!ungroup(number, comma ? '.' : ',')) {
    return std::nullopt;
  }
  if (at < text.size()) {
    number.append(".").append(text.substr(at + 1));
  }
  return parse_plain(number);
}

std::optional<double> parse_degrees(std::string_view text) {
  std::string number = lower(unmarked(text));
  replace_all(number, "\u00B0", "");
  std::ranges::replace(number, ',', '.');
  std::string_view rest = trim(number);
  if (rest.empty() || std::string_view("nsew").find(rest.back()) == std::string_view::npos) {
    return parse_plain(rest);
  }
  const bool negative = rest.back() == 's' || rest.back() == 'w';
  rest.remove_suffix(1);
  const auto value = parse_plain(trim(rest));
  if (!value || *value < 0) {
    return std::nullopt;
  }
  return negative ? -*value : *value;
}

}  // namespace stdw::feed

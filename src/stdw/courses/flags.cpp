#include "stdw/courses/flags.h"

#include <fmt/core.h>

#include <charconv>
#include <cmath>

#include "stdw/courses/course.h"
#include "stdw/error.h"
#include "stdw/feed/datetime.h"
#include "stdw/feed/text.h"

namespace stdw {
namespace {

struct Quantity {
  double number = NAN;  // NaN if the text does not begin with one
  std::string unit;
};

Quantity quantity(std::string_view text) {
  Quantity result;
  const char* end = std::from_chars(text.data(), text.data() + text.size(), result.number).ptr;
  result.unit = feed::lower(feed::trim({end, text.data() + text.size()}));
  return result;
}

}  // namespace

double number_flag(const std::string& flag, const std::string& text, double least, double most,
                   bool whole) {
  const auto [number, unit] = quantity(text);
  if (unit.empty() && number >= least && number <= most &&
      (!whole || number == std::floor(number))) {
    return number;
  }
  throw Error(fmt::format("{}: {} is not a {}number from {} to {}", flag, feed::shown(text),
                          whole ? "whole " : "", least, most));
}

double span_flag(const std::string& flag, const std::string& text) {
  constexpr double kShortest = 0.001;
  constexpr double kLongest = 3650 * 86400;
  const auto [number, unit] = quantity(text);
  for (const auto& [names, seconds] :
       {std::pair<std::string_view, double>("  s sec second seconds ", 1),
        {" m min minute minutes ", 60},
        {" h hour hours ", 3600},
        {" d day days ", 86400}}) {
    const double span = number * seconds;
    if (names.find(' ' + unit + ' ') != std::string_view::npos && span >= kShortest &&
        span <= kLongest) {
      return span;
    }
  }
  throw Error(fmt::format("{}: {} is not a span such as 90, 10min or 2h, from 0.001s to 3650d",
                          flag, feed::shown(text)));
}

double time_flag(const std::string& flag, const std::string& text) {
  const auto [number, unit] = quantity(text);
  const double time =
      unit.empty() ? number : feed::parse_datetime(text, DateOrder::kDayFirst).value_or(NAN);
  const bool one_reading =
      unit.empty() || time == feed::parse_datetime(text, DateOrder::kMonthFirst);
  if (one_reading && time >= kEarliestTime && time <= kLatestTime && time == std::floor(time)) {
    return time;
  }
  throw Error(fmt::format("{}: {} is not a whole second such as 2024-02-01T13:30:00 or an epoch",
                          flag, feed::shown(text)));
}

}  // namespace stdw

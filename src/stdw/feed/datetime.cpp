#include "stdw/feed/datetime.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <string>

#include "stdw/feed/text.h"

namespace stdw::feed {
namespace {

constexpr std::array<std::string_view, 12> kMonths{"january",   "february", "march",    "april",
                                                   "may",       "june",     "july",     "august",
                                                   "september", "october",  "november", "december"};
constexpr std::array<std::string_view, 7> kWeekdays{"monday", "tuesday",  "wednesday", "thursday",
                                                    "friday", "saturday", "sunday"};

struct Digits {
  int value = 0;
  int count = 0;
};

class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  [[nodiscard]] bool done() const { return rest_.empty(); }

  bool take(std::string_view word) {
    const bool found = rest_.starts_with(word);
    rest_.remove_prefix(found ? word.size() : 0);
    return found;
  }

  void skip(std::string_view characters) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(characters), rest_.size()));
  }

  Digits digits(int most) {
    Digits result;
    for (; result.count < most && !done() && is_digit(rest_[0]); rest_.remove_prefix(1)) {
      result = {10 * result.value + (rest_[0] - '0'), result.count + 1};
    }
    return result;
  }

  // The position, from 1, of the name that the next word spells or shortens; 0 for none.
  template <std::size_t N>
  int name(const std::array<std::string_view, N>& names) {
    const auto size = std::ranges::find_if_not(rest_, is_lower) - rest_.begin();
    const std::string_view word = rest_.substr(0, static_cast<std::size_t>(size));
    for (std::size_t i = 0; i < N && size >= 3; ++i) {
      if (names[i].starts_with(word)) {
        take(word);
        return static_cast<int>(i) + 1;
      }
    }
    return 0;
  }

 private:
  std::string_view rest_;
};

std::optional<double> midnight(Digits year, int month, int day) {
  namespace chrono = std::chrono;
  if (year.count == 2) {
    year.value += year.value < 69 ? 2000 : 1900;  // as POSIX has it
  } else if (year.count != 4) {
    return std::nullopt;
  }
  if (month > 12 || day > 31) {
    return std::nullopt;
  }
  const auto date = chrono::year(year.value) / month / day;
  if (!date.ok()) {
    return std::nullopt;
  }
  return 86400.0 * static_cast<double>(chrono::sys_days(date).time_since_epoch().count());
}

void skip_date_separator(Scanner& in) {
  for (const char* ordinal : {"st", "nd", "rd", "th"}) {
    in.take(ordinal);
  }
  in.skip("-/., ");
}

std::optional<double> scan_date(Scanner& in, DateOrder order) {
  in.name(kWeekdays);
  in.skip(",. ");
  if (const int month = in.name(kMonths); month != 0) {
    skip_date_separator(in);
    const int day = in.digits(2).value;
    skip_date_separator(in);
    return midnight(in.digits(4), month, day);
  }
  const Digits first = in.digits(4);
  const bool dotted = in.take(".");  // nobody writes month.day.year
  skip_date_separator(in);
  const int named = in.name(kMonths);
  const int second = named != 0 ? named : in.digits(2).value;
  skip_date_separator(in);
  if (first.count == 4) {
    return midnight(first, second, in.digits(2).value);
  }
  const Digits year = in.digits(4);
  return named != 0 || dotted || order == DateOrder::kDayFirst
             ? midnight(year, second, first.value)
             : midnight(year, first.value, second);
}

double scan_fraction(Scanner& in) {
  double fraction = 0;
  double unit = 0.1;
  for (Digits digit = in.digits(1); digit.count != 0; digit = in.digits(1)) {
    fraction += unit * digit.value;
    unit /= 10;
  }
  return fraction;
}

std::optional<double> scan_clock(Scanner& in) {
  int hour = in.digits(2).value;
  in.skip(":.");
  const Digits minute = in.digits(2);
  in.skip(":.");
  double second = in.digits(2).value;
  if (in.take(".") || in.take(",")) {
    second += scan_fraction(in);
  }
  in.skip(" ");
  const bool afternoon = in.take("pm") || in.take("p.m.");
  if (afternoon || in.take("am") || in.take("a.m.")) {
    if (hour > 12) {
      return std::nullopt;
    }
    hour = hour % 12 + (afternoon ? 12 : 0);
  }
  const double result = 3600.0 * hour + 60.0 * minute.value + second;
  if (minute.count == 0 || minute.value > 59 || second >= 61 || result >= 86401) {
    return std::nullopt;
  }
  return result;
}

// Seconds east of Greenwich.
std::optional<int> scan_zone(Scanner& in) {
  in.skip(" ");
  for (const char* name : {"z", "utc", "gmt"}) {
    in.take(name);
  }
  const bool west = in.take("-");
  if (!west && !in.take("+")) {
    return 0;
  }
  const Digits hours = in.digits(2);
  in.take(":");
  const int minutes = in.digits(2).value;
  in.skip(" ");
  in.take("utc");
  if (hours.count == 0 || hours.value > 15 || minutes > 59) {
    return std::nullopt;
  }
  return (west ? -60 : 60) * (60 * hours.value + minutes);
}

}  // namespace

std::optional<double> parse_datetime(std::string_view text, DateOrder order) {
  const std::string lowered = lower(text);
  Scanner in(lowered);
  in.take("'");
  const auto date = scan_date(in, order);
  if (!date || in.done()) {
    return date;
  }
  in.skip("t_, ");
  const auto clock = scan_clock(in);
  const auto zone = scan_zone(in);
  if (!clock || !zone || !in.done()) {
    return std::nullopt;
  }
  return *date + *clock - *zone;
}

}  // namespace stdw::feed

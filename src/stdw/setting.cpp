#include "stdw/setting.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "stdw/error.h"
#include "stdw/feed/text.h"

namespace stdw {
namespace {

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + static_cast<std::size_t>(letter != b[j - 1]);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string suggestion(std::string_view word, std::span<const std::string_view> words) {
  const std::string typed = feed::lower(word);
  const auto distance = [&](std::string_view other) { return edit_distance(typed, other); };
  const auto nearest = std::ranges::min_element(words, {}, distance);
  if (nearest != words.end() && distance(*nearest) <= std::min<std::size_t>(2, word.size() / 2)) {
    return fmt::format("; did you mean '{}'?", *nearest);
  }
  return fmt::format("; the choices are {}", fmt::join(words, ", "));
}

void Setting::fail(const std::string& complaint) const {
  throw Error(fmt::format("{}: {} {}", place_, key_.empty() ? "the scenario" : feed::shown(key_),
                          complaint));
}

double Setting::number(double min, double max) const {
  const auto* whole = std::get_if<std::int64_t>(&value_);
  const auto* real = std::get_if<double>(&value_);
  if (whole == nullptr && real == nullptr) {
    fail(is_text() ? "must be a number, without quotes" : "must be a number");
  }
  const double value = whole != nullptr ? static_cast<double>(*whole) : *real;
  if (!(value >= min && value <= max)) {
    fail(fmt::format("is {}; it must be from {:g} to {:g}", value, min, max));
  }
  return value;
}

std::uint64_t Setting::count(std::uint64_t min, std::uint64_t max) const {
  const auto* whole = std::get_if<std::int64_t>(&value_);
  if (whole == nullptr) {
    // 2e6 is a whole number, although TOML calls it a float. So is 200.000, but whoever writes
    // that may well mean 200,000.
    const double value = number(static_cast<double>(min), std::min(1e15, static_cast<double>(max)));
    if (value != std::floor(value) || value < 1000) {
      fail("must be a whole number without a point, such as 200 or 200_000");
    }
    return static_cast<std::uint64_t>(value);
  }
  const auto value = static_cast<std::uint64_t>(*whole);
  if (*whole < 0 || value < min || value > max) {
    fail(fmt::format("is {}; it must be from {} to {}", *whole, min, max));
  }
  return value;
}

bool Setting::flag() const {
  if (!std::holds_alternative<bool>(value_)) {
    fail("must be true or false, without quotes");
  }
  return std::get<bool>(value_);
}

const std::string& Setting::text() const {
  if (!is_text()) {
    fail("must be text in quotes");
  }
  return std::get<std::string>(value_);
}

std::size_t Setting::choice(Words words) const {
  const auto* found = std::ranges::find(words, text());
  if (found == words.end()) {
    fail(fmt::format("cannot be {}{}", feed::shown(text()), suggestion(text(), words)));
  }
  return static_cast<std::size_t>(found - words.begin());
}

std::span<const Setting> Setting::items() const {
  return is_list() ? std::span(children_) : std::span(this, 1);
}

void Setting::allow(Words keys) const {
  if (!is_table()) {
    fail("must be a table");
  }
  for (const Setting& child : children_) {
    if (std::ranges::find(keys, child.key_) == keys.end()) {
      throw Error(fmt::format("{}: unknown key {}{}{}", child.place_, feed::shown(child.key_),
                              key_.empty() ? "" : " in " + feed::shown(key_),
                              suggestion(child.key_, keys)));
    }
  }
}

const Setting* Setting::find(std::string_view key) const {
  if (!is_table()) {
    fail("must be a table");
  }
  const auto found = std::ranges::find(children_, key, &Setting::key_);
  return found == children_.end() ? nullptr : &*found;
}

const Setting& Setting::require(std::string_view key) const {
  const Setting* child = find(key);
  if (child == nullptr) {
    fail(fmt::format("needs the key '{}'", key));
  }
  return *child;
}

}  // namespace stdw

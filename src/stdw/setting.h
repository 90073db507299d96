#pragma once

#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace stdw {

// A value of a TOML file that knows where it stands, so that every complaint can name the place.
// All readers throw Error if the value is of another type or out of range.
class Setting {
 public:
  using Words = std::initializer_list<std::string_view>;

  // The whole file, as a table.
  static Setting parse(std::string_view toml, const std::string& file);
  // A table of one key, whose value was given on the command line.
  static Setting parse_flag(std::string_view key, std::string_view value, const std::string& flag);

  [[nodiscard]] bool is_table() const { return std::holds_alternative<Table>(value_); }
  [[nodiscard]] bool is_list() const { return std::holds_alternative<List>(value_); }
  [[nodiscard]] bool is_text() const { return std::holds_alternative<std::string>(value_); }

  [[nodiscard]] double number(double min, double max) const;
  [[nodiscard]] std::uint64_t count(std::uint64_t min, std::uint64_t max) const;
  [[nodiscard]] bool flag() const;
  [[nodiscard]] const std::string& text() const;
  // The index of the text in `words`.
  [[nodiscard]] std::size_t choice(Words words) const;
  // The items of a list. Any other value is a list of itself.
  [[nodiscard]] std::span<const Setting> items() const;

  // Insists that this is a table with no other keys than these.
  void allow(Words keys) const;
  // Of a table; null if the key is absent.
  [[nodiscard]] const Setting* find(std::string_view key) const;
  [[nodiscard]] const Setting& require(std::string_view key) const;

  [[noreturn]] void fail(const std::string& complaint) const;

 private:
  struct List {};
  struct Table {};
  friend struct SettingBuilder;

  std::string place_;  // a file and line, or a flag
  std::string key_;
  std::variant<std::monostate, bool, std::int64_t, double, std::string, List, Table> value_;
  std::vector<Setting> children_;
};

// "; did you mean 'x'?" if one of `words` is close to `word`, or else a list of them all.
std::string suggestion(std::string_view word, std::span<const std::string_view> words);

}  // namespace stdw

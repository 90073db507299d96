// The one file that sees toml++.
#include <fmt/core.h>
#include <toml++/toml.h>

#include "stdw/error.h"
#include "stdw/feed/text.h"
#include "stdw/setting.h"

namespace stdw {
namespace {

// The parser recurses once for each part of a dotted key, without a limit of its own.
constexpr std::size_t kMaxLine = 8000;
constexpr int kMaxDepth = 8;

void check_lines(std::string_view text, const std::string& file) {
  std::size_t line = 1;
  std::size_t length = 0;
  for (const char c : text) {
    line += static_cast<std::size_t>(c == '\n');
    length = c == '\n' ? 0 : length + 1;
    if (length > kMaxLine) {
      throw Error(fmt::format("{}:{}: a line can have at most {} bytes", file, line, kMaxLine));
    }
  }
}

}  // namespace

struct SettingBuilder {
  std::string file;
  bool has_lines;

  [[nodiscard]] Setting build(const toml::node& node, std::string_view key, int depth) const {
    Setting setting;
    setting.place_ = has_lines ? fmt::format("{}:{}", file, node.source().begin.line) : file;
    setting.key_ = key;
    if (depth > kMaxDepth) {
      setting.fail("is nested too deeply");
    }
    if (const auto* table = node.as_table()) {
      setting.value_ = Setting::Table{};
      for (const auto& [name, child] : *table) {
        setting.children_.push_back(build(child, name.str(), depth + 1));
      }
    } else if (const auto* array = node.as_array()) {
      setting.value_ = Setting::List{};
      for (const toml::node& child : *array) {
        setting.children_.push_back(build(child, key, depth + 1));
      }
    } else if (const auto* flag = node.as_boolean()) {
      setting.value_ = flag->get();
    } else if (const auto* whole = node.as_integer()) {
      setting.value_ = whole->get();
    } else if (const auto* number = node.as_floating_point()) {
      setting.value_ = number->get();
    } else if (const auto* text = node.as_string()) {
      setting.value_ = text->get();
    }
    return setting;
  }
};

Setting Setting::parse(std::string_view toml, const std::string& file) {
  check_lines(toml, file);
  try {
    return SettingBuilder{file, true}.build(toml::parse(toml), "", 0);
  } catch (const toml::parse_error& error) {
    throw Error(fmt::format("{}:{}: this is not TOML (column {}): {}", file,
                            error.source().begin.line, error.source().begin.column,
                            error.description()));
  }
}

Setting Setting::parse_flag(std::string_view key, std::string_view value, const std::string& flag) {
  std::string toml(value.starts_with('.') ? "0" : "");
  toml += value;
  if (!value.empty() && feed::is_lower(feed::lower(value).front()) && value != "true" &&
      value != "false") {
    toml = "'" + toml + "'";
  } else if (value.find(',') != std::string::npos && value.find_first_of("[{") != 0) {
    toml = "[" + toml + "]";
  }
  check_lines(toml, flag);
  try {
    return SettingBuilder{flag, false}.build(toml::parse(fmt::format("{} = {}", key, toml)), "", 0);
  } catch (const toml::parse_error&) {
    throw Error(fmt::format("{}: {} is not a number, a word or a list such as 1,8,1", flag,
                            feed::shown(value)));
  }
}

}  // namespace stdw

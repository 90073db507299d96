// The little JSON that lss-map writes. It reads none.
#pragma once

#include <array>
#include <charconv>
#include <string>
#include <string_view>

namespace lssmap::json {

// `text` is UTF-8. The result has no line break, so it fits a line of a server-sent event.
inline std::string quote(std::string_view text) {
  constexpr std::string_view kHex = "0123456789abcdef";
  std::string out = "\"";
  for (const char c : text) {
    if (static_cast<unsigned char>(c) < 0x20) {
      out += {'\\', 'u', '0', '0', kHex[c >> 4], kHex[c & 15]};
    } else {
      if (c == '"' || c == '\\') out += '\\';
      out += c;
    }
  }
  out += '"';
  return out;
}

// `value` is finite. Ten digits are a centimetre on the earth, in degrees or in metres.
inline void append_number(std::string& out, double value, int digits = 10) {
  std::array<char, 32> text{};
  out.append(text.data(), std::to_chars(text.data(), text.data() + text.size(), value,
                                        std::chars_format::general, digits)
                              .ptr);
}

// Adds an element to `list`, which is the text between the brackets of an array.
inline void append_item(std::string& list, std::string_view item) {
  if (!list.empty()) list += ',';
  list += item;
}

}  // namespace lssmap::json

// The little JSON that lss-map writes. It reads none.
#pragma once

#include <array>
#include <charconv>
#include <string>
#include <string_view>

namespace lssmap::json {

// The bytes of the UTF-8 character that `text` begins with; 0 if it begins with none.
inline std::size_t character_size(std::string_view text) {
  const auto byte = [&](std::size_t i) { return static_cast<unsigned char>(text[i]); };
  const unsigned char first = byte(0);
  if (first < 0x80) return 1;
  const std::size_t size = first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
  if (first < 0xc2 || first > 0xf4 || text.size() < size) return 0;
  if (byte(1) < (first == 0xe0 ? 0xa0 : first == 0xf0 ? 0x90 : 0x80)) return 0;  // too long a form
  if (byte(1) > (first == 0xed ? 0x9f : first == 0xf4 ? 0x8f : 0xbf)) return 0;  // no character
  for (std::size_t i = 2; i < size; ++i) {
    if (byte(i) >> 6 != 2) return 0;
  }
  return size;
}

// A byte that is no part of a UTF-8 character is taken as Latin-1, so that keys stay apart.
inline std::string as_utf8(std::string_view text) {
  std::string out;
  while (!text.empty()) {
    const std::size_t size = character_size(text);
    if (size == 0) {
      const auto byte = static_cast<unsigned char>(text[0]);
      out += {static_cast<char>(0xc0 | byte >> 6), static_cast<char>(byte & 0xbf)};
    }
    out += text.substr(0, size);
    text.remove_prefix(size == 0 ? 1 : size);
  }
  return out;
}

// The result has no line break, so it fits a line of a server-sent event.
inline std::string quote(std::string_view text) {
  constexpr std::string_view kHex = "0123456789abcdef";
  std::string out = "\"";
  for (const char c : as_utf8(text)) {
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

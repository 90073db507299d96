// Bytes to clean UTF-8, and the small string helpers of the feed reader.
#pragma once

#include <string>
#include <string_view>

namespace stdw::feed {

struct Decoded {
  std::string text;
  bool guessed = false;  // its code page
};

// UTF-8 with "\n" line ends, plain spaces and minus signs, and no invisible marks.
Decoded decode_noting_guess(std::string_view bytes, const std::string& encoding);

inline std::string decode(std::string_view bytes, const std::string& encoding) {
  return decode_noting_guess(bytes, encoding).text;
}

std::string_view trim(std::string_view text);
std::string lower(std::string_view text);
void replace_all(std::string& text, std::string_view from, std::string_view to);

// A value for a message: in quotes, shortened, and without control characters.
std::string shown(std::string_view value);

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_lower(char c) { return c >= 'a' && c <= 'z'; }

}  // namespace stdw::feed

#include "stdw/feed/text.h"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>

#include "stdw/feed/feed.h"

namespace stdw::feed {
namespace {

using namespace std::string_view_literals;

struct Converted {
  std::string text;  // up to the first bad byte
  bool complete = false;
};

Converted convert(std::string_view bytes, const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw FeedError(fmt::format("unknown encoding {}; `iconv -l` lists them", shown(encoding)));
  }
  Converted result;
  char* in = const_cast<char*>(bytes.data());  // iconv does not write through it
  std::size_t in_left = bytes.size();
  std::array<char, 16384> buffer{};
  while (in_left > 0) {
    char* out = buffer.data();
    std::size_t out_left = buffer.size();
    const bool stopped = iconv(converter, &in, &in_left, &out, &out_left) == std::size_t(-1);
    const bool bad = stopped && errno != E2BIG;
    result.text.append(buffer.data(), out);
    if (bad) {
      break;
    }
  }
  iconv_close(converter);
  result.complete = in_left == 0;
  return result;
}

void refuse_containers(std::string_view bytes) {
  if (bytes.starts_with("PK\x03\x04"sv) || bytes.starts_with("\xD0\xCF\x11\xE0"sv)) {
    throw FeedError("this is a zip archive or a spreadsheet; unpack it or save it as CSV");
  }
  if (bytes.starts_with("PAR1\x15"sv) || bytes.starts_with("SQLite format 3"sv)) {
    throw FeedError("this is Parquet, or a database such as a GeoPackage; export it as CSV");
  }
  if (bytes.starts_with("\x1F\x8B"sv) || bytes.starts_with("\x28\xB5\x2F\xFD"sv)) {
    throw FeedError("this file is compressed; unpack it first");
  }
}

// The wide encoding that a byte-order mark, or the zero bytes of ASCII text, give away.
std::string wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) {
    return "UTF-32LE";
  }
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) {
    return "UTF-32BE";
  }
  const std::size_t pairs = std::min<std::size_t>(bytes.size() / 2, 1000);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < 2 * pairs; ++i) {
    zeros[i % 2] += bytes[i] == '\0' ? 1 : 0;
  }
  if (bytes.starts_with("\xFF\xFE"sv) || zeros[1] > pairs / 2 + zeros[0]) {
    return "UTF-16LE";
  }
  if (bytes.starts_with("\xFE\xFF"sv) || zeros[0] > pairs / 2 + zeros[1]) {
    return "UTF-16BE";
  }
  return {};
}

std::size_t line_at(std::string_view text, std::size_t offset) {
  const std::string_view before = text.substr(0, offset);
  return 1 + static_cast<std::size_t>(std::count(before.begin(), before.end(), '\n'));
}

Decoded to_utf8(std::string_view bytes, const std::string& given) {
  const std::string encoding = given.empty() ? wide_encoding(bytes) : given;
  if (!encoding.empty()) {
    Converted result = convert(bytes, encoding);
    if (!result.complete) {
      throw FeedError(fmt::format("line {}: not valid {}; name the encoding with --encoding",
                                  line_at(result.text, result.text.size()), encoding));
    }
    return {std::move(result.text), false};
  }
  if (bytes.starts_with("\xEF\xBB\xBF"sv)) {
    bytes.remove_prefix(3);
  }
  // Guessing the code page is harmless: in any of them distinct ids stay distinct.
  for (const char* guess : {"UTF-8", "WINDOWS-1252"}) {
    Converted result = convert(bytes, guess);
    if (result.complete) {
      return {std::move(result.text), guess != "UTF-8"sv};
    }
  }
  return {convert(bytes, "ISO-8859-1").text, true};
}

}  // namespace

Decoded decode_noting_guess(std::string_view bytes, const std::string& encoding) {
  refuse_containers(bytes);
  Decoded decoded = to_utf8(bytes, encoding);
  std::string& text = decoded.text;
  replace_all(text, "\r\n", "\n");
  replace_all(text, "\r", "\n");
  for (const char* invisible : {"\uFEFF", "\u200B", "\u200E", "\u200F", "\x1A"}) {
    replace_all(text, invisible, "");
  }
  for (const char* space : {"\u00A0", "\u202F", "\u2009", "\u3000"}) {
    replace_all(text, space, " ");
  }
  for (const char* minus : {"\u2212", "\u2013", "\u2011"}) {
    replace_all(text, minus, "-");
  }
  text.erase(text.find_last_not_of('\0') + 1);
  if (const std::size_t zero = text.find('\0'); zero != std::string::npos) {
    throw FeedError(fmt::format("line {}: a zero byte; this is not a text file, or it is damaged",
                                line_at(text, zero)));
  }
  return decoded;
}

std::string_view trim(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\n");
  if (first == std::string_view::npos) {
    return {};
  }
  return text.substr(first, text.find_last_not_of(" \t\n") + 1 - first);
}

std::string lower(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  }
  return result;
}

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  std::size_t found = text.find(from);
  if (found == std::string::npos) {
    return;
  }
  std::string result;
  result.reserve(text.size());
  std::size_t done = 0;
  for (; found != std::string::npos; found = text.find(from, done)) {
    result.append(text, done, found - done).append(to);
    done = found + from.size();
  }
  text = std::move(result.append(text, done));
}

std::string shown(std::string_view value) {
  constexpr std::size_t kMaxBytes = 100;
  std::string result = "\"";
  for (const char c : value) {
    const auto byte = static_cast<unsigned char>(c);
    if (result.size() > kMaxBytes && (byte & 0xC0U) != 0x80) {
      result += "...";
      break;
    }
    result += byte < 0x20 || byte == 0x7F ? ' ' : c;
  }
  return result + '"';
}

}  // namespace stdw::feed

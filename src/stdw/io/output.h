#pragma once

#include <charconv>
#include <cstdint>
#include <cstdio>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "stdw/precision.h"

namespace stdw {

// A buffer in front of a file that prints numbers fast. It throws Error if the file cannot be
// written, as on a full disk.
class Output {
 public:
  // "-" is standard output. The file is opened at the first write, so a run that is refused
  // leaves an older one as it was.
  explicit Output(std::string path);
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output();

  void put(char c) {
    *room() = c;
    ++used_;
  }
  void put(std::string_view text) {
    for (const char c : text) {
      put(c);
    }
  }
  void put_count(std::uint64_t count) {
    char* at = room();
    advance_to(std::to_chars(at, at + kLongestItem, count).ptr);
  }
  // Without trailing zeros or an exponent.
  void put_number(double value, Precision precision);
  // With commas between them.
  void put_numbers(std::span<const double> values, Precision precision);

  // Writes what is left. Whatever was put is complete only after this.
  void close();

 private:
  static constexpr std::size_t kLongestItem = 64;

  char* room() {
    if (buffer_.size() - used_ < kLongestItem) {
      flush();
    }
    return buffer_.data() + used_;
  }
  void advance_to(const char* end) { used_ = static_cast<std::size_t>(end - buffer_.data()); }
  void flush();
  [[noreturn]] void fail() const;

  std::string path_;
  std::FILE* file_ = nullptr;
  std::vector<char> buffer_;
  std::size_t used_ = 0;
};

}  // namespace stdw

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
    *room(1) = c;
    ++used_;
  }
  void put(std::string_view text) {
    for (const char c : text) {
      put(c);
    }
  }
  void put_count(std::uint64_t count) {
    constexpr std::size_t kDigits = 20;
    char* at = room(kDigits);
    advance_to(std::to_chars(at, at + kDigits, count).ptr);
  }
  // Without trailing zeros or an exponent.
  void put_number(double value, Precision precision);
  // One or more, with commas between them.
  void put_numbers(std::span<const double> values, Precision precision);

  // To print straight into the buffer: room for some bytes, up to 64 kB, and then their end.
  char* room(std::size_t bytes) {
    if (buffer_.size() - used_ < bytes) {
      flush();
    }
    return buffer_.data() + used_;
  }
  void advance_to(const char* end) { used_ = static_cast<std::size_t>(end - buffer_.data()); }

  // Writes what is left. Whatever was put is complete only after this.
  void close();

 private:
  void flush();
  [[noreturn]] void fail() const;

  std::string path_;
  std::FILE* file_ = nullptr;
  std::vector<char> buffer_;
  std::size_t used_ = 0;
};

}  // namespace stdw

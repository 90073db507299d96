#include "stdw/io/output.h"

#include <fmt/core.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "stdw/error.h"

namespace stdw {

Output::Output(std::string path) : path_(std::move(path)), buffer_(std::size_t{1} << 18U) {}

Output::~Output() {
  if (file_ != nullptr && file_ != stdout) {
    std::fclose(file_);
  }
}

void Output::put_number(double value, Precision precision) {
  char* at = room();
  char* const end = at + kLongestItem;
  const std::int64_t ticks = precision.ticks(value);
  if (ticks < 0) {
    *at++ = '-';
  }
  const auto magnitude = static_cast<std::uint64_t>(ticks < 0 ? -ticks : ticks);
  const std::uint64_t unit = precision.ticks_in_one();
  at = std::to_chars(at, end, magnitude / unit).ptr;
  if (const std::uint64_t fraction = magnitude % unit; fraction != 0) {
    // The added 1 keeps the fraction's leading zeros, and the point then takes its place.
    char* const point = at;
    at = std::to_chars(at, end, unit + fraction).ptr;
    *point = '.';
    while (at[-1] == '0') {
      --at;
    }
  }
  advance_to(at);
}

void Output::put_numbers(std::span<const double> values, Precision precision) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (i > 0) {
      put(',');
    }
    put_number(values[i], precision);
  }
}

void Output::fail() const {
  throw Error(fmt::format("cannot write {}: {}", path_ == "-" ? "the output" : path_,
                          std::strerror(errno)));
}

void Output::flush() {
  if (file_ == nullptr) {
    file_ = path_ == "-" ? stdout : std::fopen(path_.c_str(), "wb");
  }
  if (file_ == nullptr || std::fwrite(buffer_.data(), 1, used_, file_) != used_) {
    fail();
  }
  used_ = 0;
}

void Output::close() {
  flush();
  std::FILE* file = std::exchange(file_, nullptr);
  if ((file == stdout ? std::fflush(file) : std::fclose(file)) != 0) {
    fail();
  }
}

}  // namespace stdw

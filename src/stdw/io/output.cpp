#include "stdw/io/output.h"

#include <fmt/core.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "stdw/error.h"
#include "stdw/io/number_printer.h"

namespace stdw {

Output::Output(std::string path) : path_(std::move(path)), buffer_(std::size_t{1} << 18U) {}

Output::~Output() {
  if (file_ != nullptr && file_ != stdout) {
    std::fclose(file_);
  }
}

void Output::put_number(double value, Precision precision) {
  advance_to(NumberPrinter(precision).ticks(room(NumberPrinter::kRoom), precision.ticks(value)));
}

void Output::put_numbers(std::span<const double> values, Precision precision) {
  char* at = room(values.size() * NumberPrinter::kRoom);
  advance_to(NumberPrinter(precision).list(at, values, ',') - 1);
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

#include "bench/report/progress.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

namespace bench {

Progress::Progress(std::string label)
    : label_(std::move(label)), terminal_(isatty(STDERR_FILENO) != 0) {}

Progress::~Progress() {
  if (terminal_) {
    std::fputs("\r\033[K", stderr);
  }
}

void Progress::show(std::size_t done, std::size_t total) {
  constexpr std::size_t kWidth = 24;
  const double now = stopwatch_.seconds();
  if (now - shown_at_ < (terminal_ ? 0.1 : 10.0) || done == 0 || done > total) {
    return;
  }
  shown_at_ = now;
  const double left = now * static_cast<double>(total - done) / static_cast<double>(done);
  const std::string line =
      fmt::format("{}{} [{:<{}}] {:3}%, {:.0f} s left{}", terminal_ ? "\r\033[K" : "", label_,
                  std::string(kWidth * done / total, '#'), kWidth, 100 * done / total, left,
                  terminal_ ? "" : "\n");
  std::fputs(line.c_str(), stderr);
}

}  // namespace bench

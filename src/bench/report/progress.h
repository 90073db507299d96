// Progress on standard error: a bar on a terminal, and a line now and then in a log.
#pragma once

#include <string>

#include "bench/db/connection.h"

namespace bench {

class Progress {
 public:
  explicit Progress(std::string label);
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  void show(std::size_t done, std::size_t total);

 private:
  std::string label_;
  bool terminal_;
  Stopwatch stopwatch_;
  double shown_at_ = 0;
};

}  // namespace bench

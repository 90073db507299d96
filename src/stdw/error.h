#pragma once

#include <stdexcept>

namespace stdw {

// A fault in what the user gave: a scenario, a flag or a file. The message names the cause.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace stdw

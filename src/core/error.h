#pragma once

#include <exception>

namespace lss {

// Bad input to the core. Both texts are literals, so they outlive the exception.
class Error : public std::exception {
 public:
  enum class Kind { kSyntax, kValue, kLimit };

  Error(Kind kind, const char* message, const char* hint)
      : kind_(kind), message_(message), hint_(hint) {}

  const char* what() const noexcept override { return message_; }
  const char* hint() const { return hint_; }
  Kind kind() const { return kind_; }

 private:
  Kind kind_;
  const char* message_;
  const char* hint_;
};

}  // namespace lss

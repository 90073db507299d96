#pragma once

#include <string>

#include "stdw/error.h"

namespace stdw {

// The message of the Error that `action` throws.
template <typename Action>
std::string refusal(Action action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "nothing was refused";
}

}  // namespace stdw

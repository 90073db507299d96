// Column values as bytes, in a form that can be split and copied with no knowledge of their types:
// the size in one byte, or `kLongValue` and the size in four, and then the bytes.
#pragma once

#include <algorithm>
#include <utility>

#include "core/serialized.h"

namespace lss {

// Nothing is NULL.
using FieldValue = std::optional<Bytes>;

constexpr std::uint8_t kLongValue = 254;
constexpr std::uint8_t kNullValue = 255;

// These need no alignment, and move `at` on.
template <class T>
T take(const char*& at) {
  T value{};
  std::memcpy(static_cast<void*>(&value), std::exchange(at, at + sizeof value), sizeof value);
  return value;
}
template <class T>
void put(char*& at, const T& value) {
  std::memcpy(std::exchange(at, at + sizeof value), &value, sizeof value);
}

inline FieldValue take_value(const char*& at) {
  std::uint32_t size = take<std::uint8_t>(at);
  if (size == kNullValue) return std::nullopt;
  if (size == kLongValue) size = take<std::uint32_t>(at);
  return Bytes(std::exchange(at, at + size), size);
}

inline std::size_t room_for(const FieldValue& value) {
  if (!value) return 1;
  return value->size() + (value->size() < kLongValue ? 1 : 1 + sizeof(std::uint32_t));
}

inline void put_value(char*& at, const FieldValue& value) {
  if (!value) return put(at, kNullValue);
  put(at, static_cast<std::uint8_t>(std::min<std::size_t>(value->size(), kLongValue)));
  if (value->size() >= kLongValue) put(at, static_cast<std::uint32_t>(value->size()));
  at = std::copy_n(value->data(), value->size(), at);
}

inline bool is_same(const FieldValue& a, const FieldValue& b) {
  if (!a || !b) return !a && !b;
  return std::ranges::equal(*a, *b);
}

}  // namespace lss

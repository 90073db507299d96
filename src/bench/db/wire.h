// PostgreSQL's binary format, for the few types that the benchmark sends and receives.
#pragma once

#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

namespace bench::wire {

constexpr std::uint32_t kInt4Oid = 23;

inline std::string int4(std::uint32_t value) {
  return {static_cast<char>(value >> 24), static_cast<char>(value >> 16),
          static_cast<char>(value >> 8), static_cast<char>(value)};
}

inline std::string float8(double value) {
  const auto bits = std::bit_cast<std::uint64_t>(value);
  return int4(static_cast<std::uint32_t>(bits >> 32)) + int4(static_cast<std::uint32_t>(bits));
}

// An integer of up to eight bytes that is not negative.
inline std::uint64_t read_unsigned(std::string_view bytes) {
  std::uint64_t value = 0;
  for (const char byte : bytes) {
    value = value << 8 | static_cast<unsigned char>(byte);
  }
  return value;
}

// A one-dimensional array without NULLs.
class Array {
 public:
  explicit Array(std::uint32_t element_oid) : element_oid_(element_oid) {}

  void add(std::string_view element) {
    elements_.append(int4(static_cast<std::uint32_t>(element.size()))).append(element);
    ++size_;
  }

  [[nodiscard]] std::string bytes() const {
    return int4(1) + int4(0) + int4(element_oid_) + int4(size_) + int4(1) + elements_;
  }

 private:
  std::uint32_t element_oid_;
  std::uint32_t size_ = 0;
  std::string elements_;
};

}  // namespace bench::wire

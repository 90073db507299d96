// PostgreSQL's binary format, for the few types that the benchmark sends and receives.
#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace bench::wire {

constexpr std::uint32_t kInt2Oid = 21;
constexpr std::uint32_t kInt4Oid = 23;
constexpr std::uint32_t kFloat4Oid = 700;
constexpr std::uint32_t kTimestamptzOid = 1184;

// Nothing is NULL.
using Value = std::optional<std::string>;

inline std::string int2(std::uint16_t value) {
  return {static_cast<char>(value >> 8), static_cast<char>(value)};
}

inline std::string int4(std::uint32_t value) {
  return {static_cast<char>(value >> 24), static_cast<char>(value >> 16),
          static_cast<char>(value >> 8), static_cast<char>(value)};
}

inline std::string int8(std::uint64_t value) {
  return int4(static_cast<std::uint32_t>(value >> 32)) + int4(static_cast<std::uint32_t>(value));
}

inline std::string float4(float value) { return int4(std::bit_cast<std::uint32_t>(value)); }

inline std::string float8(double value) { return int8(std::bit_cast<std::uint64_t>(value)); }

// From microseconds since 1970. The server counts from 2000.
inline std::string timestamptz(std::int64_t microseconds) {
  constexpr std::int64_t kYear2000 = 946684800000000;
  return int8(static_cast<std::uint64_t>(microseconds - kYear2000));
}

// Arrays and COPY both put a value's length before it, and -1 for NULL.
inline void append_value(std::string& out, const Value& value) {
  out += int4(value ? static_cast<std::uint32_t>(value->size()) : ~std::uint32_t{0});
  if (value) {
    out += *value;
  }
}

// An integer of up to eight bytes that is not negative.
inline std::uint64_t read_unsigned(std::string_view bytes) {
  std::uint64_t value = 0;
  for (const char byte : bytes) {
    value = value << 8 | static_cast<unsigned char>(byte);
  }
  return value;
}

// A one-dimensional array.
class Array {
 public:
  explicit Array(std::uint32_t element_oid) : element_oid_(element_oid) {}

  void add(const Value& element) {
    append_value(elements_, element);
    has_null_ = has_null_ || !element;
    ++size_;
  }

  [[nodiscard]] std::string bytes() const {
    return int4(1) + int4(has_null_ ? 1 : 0) + int4(element_oid_) + int4(size_) + int4(1) +
           elements_;
  }

 private:
  std::uint32_t element_oid_;
  std::uint32_t size_ = 0;
  bool has_null_ = false;
  std::string elements_;
};

// The data of one COPY FROM STDIN (FORMAT binary).
class CopyData {
 public:
  void add(std::span<const Value> row) {
    rows_ += int2(static_cast<std::uint16_t>(row.size()));
    for (const Value& value : row) {
      append_value(rows_, value);
    }
  }

  [[nodiscard]] std::string bytes() const {
    constexpr std::string_view kSignature("PGCOPY\n\xFF\r\n\0", 11);
    return std::string(kSignature) + int4(0) + int4(0) + rows_ + int2(0xFFFF);
  }

 private:
  std::string rows_;
};

}  // namespace bench::wire

#include "bench/db/wire.h"

#include <gtest/gtest.h>

#include <array>

namespace bench::wire {
namespace {

std::string hex(std::string_view bytes) {
  std::string text;
  for (const unsigned char byte : bytes) {
    text += {"0123456789abcdef"[byte >> 4], "0123456789abcdef"[byte & 15]};
  }
  return text;
}

TEST(Wire, CountsTimeFromTheYear2000) {
  EXPECT_EQ(hex(timestamptz(946684801000000)), "00000000000f4240");
  EXPECT_EQ(hex(timestamptz(946684799999999)), "ffffffffffffffff");
}

TEST(Wire, CopyDataHasASignatureRowsAndATrailer) {
  CopyData data;
  data.add(std::array<Value, 3>{int2(7), std::nullopt, float4(1.5)});
  EXPECT_EQ(hex(data.bytes()),
            "5047434f50590aff0d0a000000000000000000"
            "0003000000020007ffffffff000000043fc00000"
            "ffff");
}

}  // namespace
}  // namespace bench::wire

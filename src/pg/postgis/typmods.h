// What the type modifier of a geometry, as in geometry(LineStringM, 4326), says about its values.
#pragma once

#include "core/region.h"
#include "core/serialized.h"

namespace lss {

// From the lowest bit: M, Z, six for the type, and then the SRID. A negative one says nothing.
constexpr std::int32_t kTypmodHasM = 1;
constexpr std::int32_t kTypmodHasZ = 2;
constexpr std::int32_t kTypmodType = 0xFC;
constexpr std::int32_t kTypmodSrid = 0x1FFFFF00;
constexpr std::int32_t typmod_bits(ShapeType type) { return static_cast<std::int32_t>(type) << 2; }

// Which of the values that have the modifier `given` also fit `wanted`.
constexpr Match typmod_fit(std::int32_t given, std::int32_t wanted) {
  if (wanted < 0) return Match::kAll;
  if (given < 0) return Match::kMaybe;
  if (((given ^ wanted) & (kTypmodHasM | kTypmodHasZ)) != 0) return Match::kNone;
  Match fit = Match::kAll;
  for (const std::int32_t field : {kTypmodType, kTypmodSrid}) {
    if ((wanted & field) == 0 || (wanted & field) == (given & field)) continue;
    fit = std::min(fit, (given & field) == 0 ? Match::kMaybe : Match::kNone);
  }
  return fit;
}

constexpr bool typmod_admits_courses(std::int32_t typmod) {
  const std::int32_t type = typmod & kTypmodType;
  return typmod < 0 ||
         ((typmod & kTypmodHasM) != 0 && (type == 0 || type == typmod_bits(ShapeType::kLine)));
}

// That of the points on such courses.
constexpr std::int32_t typmod_of_positions(std::int32_t typmod) {
  return typmod < 0 ? typmod
                    : (typmod & ~(kTypmodHasM | kTypmodType)) | typmod_bits(ShapeType::kPoint);
}

}  // namespace lss

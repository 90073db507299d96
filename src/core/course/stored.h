// Writes courses and positions in PostGIS's stored form, version 2, as PostGIS itself would. The
// bytes are a value's payload; see core/serialized.h.
#pragma once

#include "core/course/course.h"

namespace lss {

// A LINESTRING M or ZM, with coordinates in float4's range. `out` has room for `course_bytes`.
std::size_t course_bytes(std::size_t vertices, bool has_z);
void write_course(char* out, std::span<const Waypoint> vertices, bool has_z, std::int32_t srid);

// A POINT or POINT Z.
class StoredPoint {
 public:
  StoredPoint(const Waypoint& at, bool has_z, std::int32_t srid);

  Bytes bytes() const { return {bytes_.data(), size_}; }

 private:
  std::array<char, FlatPoints::kBytes + sizeof(double)> bytes_{};
  std::size_t size_;
};

}  // namespace lss

#include "core/course/stored.h"

#include "core/values.h"

namespace lss {
namespace {

void put_head(char*& out, std::int32_t srid, unsigned flags) {
  for (const int shift : {16, 8, 0}) put(out, static_cast<std::uint8_t>(srid >> shift));
  put(out, static_cast<std::uint8_t>(flags | stored_flags::kVersion2));
}

void put_range(char*& out, std::span<const Waypoint> vertices, double Waypoint::*axis) {
  const auto [least, most] = std::ranges::minmax(vertices, {}, axis);
  put(out, static_cast<float>(float_below(least.*axis)));
  put(out, static_cast<float>(-float_below(-(most.*axis))));
}

// PostGIS stores no box with a line of two vertices.
bool needs_box(std::size_t vertices) { return vertices > 2; }

}  // namespace

std::size_t course_bytes(std::size_t vertices, bool has_z) {
  const std::size_t axes = has_z ? 4 : 3;
  return 12 + axes * (vertices * sizeof(double) + (needs_box(vertices) ? 2 * sizeof(float) : 0));
}

void write_course(char* out, std::span<const Waypoint> vertices, bool has_z, std::int32_t srid) {
  const bool boxed = needs_box(vertices.size());
  put_head(out, srid,
           stored_flags::kHasM | (has_z ? stored_flags::kHasZ : 0) |
               (boxed ? stored_flags::kHasBox : 0));
  if (boxed) {
    put_range(out, vertices, &Waypoint::x);
    put_range(out, vertices, &Waypoint::y);
    if (has_z) put_range(out, vertices, &Waypoint::z);
    put_range(out, vertices, &Waypoint::m);
  }
  put(out, ShapeType::kLine);
  put(out, static_cast<std::uint32_t>(vertices.size()));
  for (const Waypoint& at : vertices) {
    put(out, at.x);
    put(out, at.y);
    if (has_z) put(out, at.z);
    put(out, at.m);
  }
}

StoredPoint::StoredPoint(const Waypoint& at, bool has_z, std::int32_t srid)
    : size_(has_z ? sizeof bytes_ : FlatPoints::kBytes) {
  char* out = bytes_.data();
  put_head(out, srid, has_z ? stored_flags::kHasZ : 0);
  put(out, ShapeType::kPoint);
  put(out, std::uint32_t{1});
  put(out, at.x);
  put(out, at.y);
  put(out, at.z);
}

}  // namespace lss

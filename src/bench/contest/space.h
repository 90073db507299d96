// The kinds of spatial column, and the shapes that go into them.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace bench {

using Position = std::array<double, 3>;

// A point if lo equals hi; a level rectangle if only their heights do; else a box's diagonal.
struct Shape {
  Position lo{};
  Position hi{};

  static Shape point(const Position& at) { return {at, at}; }
  static Shape square(const Position& centre, double radius) {
    return {{centre[0] - radius, centre[1] - radius, centre[2]},
            {centre[0] + radius, centre[1] + radius, centre[2]}};
  }

  [[nodiscard]] Position centre() const {
    return {(lo[0] + hi[0]) / 2, (lo[1] + hi[1]) / 2, (lo[2] + hi[2]) / 2};
  }
};

enum class SpaceKind { kPlanar, kGeography, k3d };

struct Space {
  static constexpr std::uint32_t kDegrees = 4326;
  static constexpr std::uint32_t kUtm = 32632;  // zone 32 north
  SpaceKind kind = SpaceKind::kPlanar;
  std::uint32_t srid = 0;
  bool courses = false;  // the rows have times, as M; a shape that is encoded has none

  // "planar", "lonlat", "utm", "geography" or "3d".
  static Space named(std::string_view name);

  [[nodiscard]] bool geography() const { return kind == SpaceKind::kGeography; }
  [[nodiscard]] bool in_degrees() const { return srid == kDegrees; }
  [[nodiscard]] bool has_height() const { return kind == SpaceKind::k3d; }
  [[nodiscard]] const char* type() const { return geography() ? "geography" : "geometry"; }
  [[nodiscard]] const char* distance_operator() const { return has_height() ? "<<->>" : "<->"; }
  [[nodiscard]] std::string column_type() const;

  // Extended WKB, the binary format of both types.
  [[nodiscard]] std::string encode(const Shape& shape) const;
};

}  // namespace bench

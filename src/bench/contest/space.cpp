#include "bench/contest/space.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <stdexcept>

namespace bench {

Space Space::named(std::string_view name) {
  if (name == "planar") {
    return {SpaceKind::kPlanar, 0};
  }
  if (name == "lonlat") {
    return {SpaceKind::kPlanar, kDegrees};
  }
  if (name == "utm") {
    return {SpaceKind::kPlanar, kUtm};
  }
  if (name == "geography") {
    return {SpaceKind::kGeography, kDegrees};
  }
  if (name == "3d") {
    return {SpaceKind::k3d, 0};
  }
  throw std::invalid_argument(fmt::format("unknown space \"{}\"", name));
}

std::string Space::column_type() const {
  return fmt::format("{}(Geometry{}{}, {})", type(), has_height() ? "Z" : "", courses ? "M" : "",
                     srid);
}

std::string Space::encode(const Shape& shape) const {
  constexpr std::uint32_t kPoint = 1;
  constexpr std::uint32_t kLine = 2;
  constexpr std::uint32_t kPolygon = 3;
  constexpr std::uint32_t kHasZ = 0x80000000;
  constexpr std::uint32_t kHasSrid = 0x20000000;

  // In the machine's byte order, as drivers send it, so that the server has nothing to swap.
  std::string bytes(1, std::endian::native == std::endian::little ? '\1' : '\0');
  const auto put = [&](auto value) {
    bytes.append(std::bit_cast<std::array<char, sizeof value>>(value).data(), sizeof value);
  };
  const auto begin = [&](std::uint32_t type) {
    put(type | kHasSrid | (has_height() ? kHasZ : 0));
    put(srid);
  };
  const auto vertex = [&](double x, double y, double z) {
    put(geography() ? std::remainder(x, 360.0) : x);
    put(geography() ? std::clamp(y, -90.0, 90.0) : y);
    if (has_height()) {
      put(z);
    }
  };

  const auto& [lo, hi] = shape;
  if (lo == hi) {
    begin(kPoint);
  } else if (lo[2] != hi[2]) {
    begin(kLine);
    put(std::uint32_t{2});
    vertex(hi[0], hi[1], hi[2]);
  } else {
    begin(kPolygon);
    put(std::uint32_t{1});
    put(std::uint32_t{5});
    vertex(lo[0], lo[1], lo[2]);
    vertex(hi[0], lo[1], lo[2]);
    vertex(hi[0], hi[1], lo[2]);
    vertex(lo[0], hi[1], lo[2]);
  }
  vertex(lo[0], lo[1], lo[2]);
  return bytes;
}

}  // namespace bench

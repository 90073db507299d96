#include "core/lattice.h"

#include <bit>

namespace lss {
namespace {

// Two dimensions: 00 | stride (8 bits) | shifted (1) | side (5).
constexpr int kPlaneExponentBias = 128;
constexpr int kPlaneBits = 24;  // one less when shifted, to leave room for the sub-layers
constexpr auto kPlaneQuarters = [] {
  std::array<int, 32> quarters{};
  for (int i = 0; i < 32; ++i) quarters[i] = kQuarters + i;
  return quarters;
}();

// Three dimensions: 0 | stride (6 bits) | z stride (6, 0 for none) | side (3).
constexpr int kSpaceExponentBias = 28;
constexpr int kSpaceBits = 20;
constexpr int kHeightBits = 8;
constexpr std::array<int, 8> kSpaceQuarters = {4, 5, 6, 7, 8, 10, 12, 16};

Axis lattice_axis(int exponent, int bits) {
  const auto stride = std::bit_cast<double>(static_cast<std::uint64_t>(exponent + 1023) << 52U);
  return {.length = stride, .cells = 1U << bits, .bias = 1U << (bits - 1)};
}

}  // namespace

std::span<const int> lattice_quarters(int dims) {
  if (dims == 2) return kPlaneQuarters;
  return kSpaceQuarters;
}

std::optional<LayerId> lattice_id(int dims, const LatticeSpec& spec) {
  const auto sides = lattice_quarters(dims);
  const auto side = std::find(sides.begin(), sides.end(), spec.quarters) - sides.begin();
  const std::int64_t bits =
      dims == 2 ? (spec.exponent + kPlaneExponentBias) * 64 + (spec.shifted ? 32 : 0) + side
                : (spec.exponent + kSpaceExponentBias) * 512 + side +
                      (spec.z_exponent ? (*spec.z_exponent + kSpaceExponentBias) * 8 : 0);
  // A field that is out of range spills into another, which reading it back shows.
  const auto id = static_cast<LayerId>(bits);
  if (lattice_spec(dims, id) != spec) return std::nullopt;
  return id;
}

std::optional<LatticeSpec> lattice_spec(int dims, LayerId id) {
  LatticeSpec spec;
  if (dims == 2) {
    const int stride = id / 64;
    if (stride == 0 || stride > 255) return std::nullopt;
    spec.exponent = stride - kPlaneExponentBias;
    spec.shifted = id / 32 % 2 == 1;
    spec.quarters = kPlaneQuarters[id % 32];
    return spec;
  }
  const int stride = id / 512;
  if (stride == 0 || stride > 63) return std::nullopt;
  spec.exponent = stride - kSpaceExponentBias;
  spec.quarters = kSpaceQuarters[id % 8];
  if (const int z_stride = id / 8 % 64; z_stride != 0) {
    spec.z_exponent = z_stride - kSpaceExponentBias;
  }
  return spec;
}

std::optional<Layer> lattice_layer(int dims, LayerId id) {
  const std::optional<LatticeSpec> spec = lattice_spec(dims, id);
  if (!spec) return std::nullopt;
  Layer layer;
  layer.base = Key{id} << kCellBits;
  layer.shifts = spec->shifted ? dims + 1 : 1;
  layer.quarters = spec->quarters;
  layer.curve = dims == 2 ? Curve(2, kPlaneBits - static_cast<int>(spec->shifted))
                          : Curve(3, kSpaceBits, kHeightBits);
  layer.axes[0] = layer.axes[1] = lattice_axis(spec->exponent, layer.curve.bits());
  if (dims == 3) {
    layer.axes[2] =
        spec->z_exponent ? lattice_axis(*spec->z_exponent, kHeightBits) : Axis{.flat = true};
  }
  return layer;
}

}  // namespace lss

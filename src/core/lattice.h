// Keys that describe themselves: the stored format of self-maintained layers (docs/format.md).
//
// The upper 16 bits of a key name a layer on a lattice anchored at the origin, the lower 48 a
// cell of it. Nothing else is needed to read a key, so no key ever changes its meaning.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "core/layer.h"

namespace lss {

using LayerId = std::uint16_t;

constexpr int kCellBits = 48;
constexpr Key kTopKey = 0;      // the unbounded cell
constexpr Key kNowhereKey = 1;  // NULL and EMPTY

inline LayerId layer_id(Key key) { return static_cast<std::uint64_t>(key) >> kCellBits; }

struct LatticeSpec {
  int exponent = 0;          // the stride along x and y is 2^exponent
  int quarters = kQuarters;  // a cell's side, in quarters of the stride
  bool shifted = false;      // two dimensions only
  // Three dimensions only: the stride along z. Without it, cells are unbounded in height.
  std::optional<int> z_exponent;

  bool operator==(const LatticeSpec&) const = default;
};

// The values of `quarters` that the format can express, ascending.
std::span<const int> lattice_quarters(int dims);
// Nothing if the format cannot express the layer.
std::optional<LayerId> lattice_id(int dims, const LatticeSpec& spec);
// Nothing if no layer has this id.
std::optional<LatticeSpec> lattice_spec(int dims, LayerId id);
std::optional<Layer> lattice_layer(int dims, LayerId id);

}  // namespace lss

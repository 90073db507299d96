#pragma once

#include <array>
#include <cstdint>

#include "core/box.h"

namespace lss {

using Coords = std::array<std::uint32_t, kMaxDims>;

// An aligned cube of 2^level cells a side. Its cells are consecutive on the curve.
struct Cube {
  std::uint64_t first = 0;  // position of its first cell
  Coords corner{};          // its least coordinates
  std::uint8_t level = 0;
  std::uint8_t turn = 0;  // orientation of the curve inside it
};

// The Hilbert curve through 2^bits cells along each axis.
//
// The last axis may have fewer bits (height, which needs fewer cells than the map). The curve
// then runs through the other axes alone on the levels above those bits.
class Curve {
 public:
  Curve() = default;
  Curve(int dims, int bits) : Curve(dims, bits, bits) {}
  Curve(int dims, int bits, int last_bits) : dims_(dims), bits_(bits), last_bits_(last_bits) {}

  int dims() const { return dims_; }
  int bits() const { return bits_; }
  int bits(int axis) const { return axis == dims_ - 1 ? last_bits_ : bits_; }
  // The number of cells in a cube of this level.
  std::uint64_t cells(int level) const { return std::uint64_t{1} << position_bits(level); }

  std::uint64_t encode(const Coords& cell) const { return cube_of(cell, 0).first; }
  Coords decode(std::uint64_t position) const;

  Cube cube_of(const Coords& cell, int level) const;
  int child_count(const Cube& cube) const { return 1 << dims_at(cube.level - 1); }
  // Children are numbered in curve order.
  Cube child(const Cube& cube, int number) const;

 private:
  int dims_at(int bit) const { return bit >= last_bits_ ? dims_ - 1 : dims_; }
  int position_bits(int level) const { return level * (dims_ - 1) + std::min(level, last_bits_); }
  // From this level up, the curve runs through exactly two axes.
  int planar_from() const {
    if (dims_ == 3) return last_bits_;
    return dims_ == 2 && last_bits_ == bits_ ? 0 : bits_;
  }

  int dims_ = 1;
  int bits_ = 0;
  int last_bits_ = 0;
};

}  // namespace lss

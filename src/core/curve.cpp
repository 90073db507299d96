// The curve as a state machine. A state (a "turn") is the corner at which the curve enters a
// cube and the axis along which it leaves; tables made at compile time hold the transitions.
#include "core/curve.h"

#include <bit>

namespace lss {
namespace {

constexpr int kMaxCorners = 1 << kMaxDims;
constexpr int kMaxTurns = kMaxCorners * kMaxDims;

struct Step {
  std::uint8_t value;
  std::uint8_t turn;
};

struct Machine {
  std::array<std::array<Step, kMaxCorners>, kMaxTurns> number_of_corner;
  std::array<std::array<Step, kMaxCorners>, kMaxTurns> corner_of_number;
};

constexpr unsigned gray(unsigned n) { return n ^ (n >> 1U); }

constexpr unsigned rotate_left(unsigned bits, unsigned by, unsigned dims) {
  by %= dims;
  return ((bits << by) | (bits >> (dims - by))) & ((1U << dims) - 1);
}

// Children follow the Gray code, reflected and rotated into the parent's orientation.
constexpr Machine make_machine(unsigned dims) {
  Machine machine{};
  for (unsigned turn = 0; turn < dims << dims; ++turn) {
    const unsigned entry = turn / dims;
    const unsigned axis = turn % dims;
    for (unsigned n = 0; n < 1U << dims; ++n) {
      const unsigned corner = rotate_left(gray(n), axis + 1, dims) ^ entry;
      const unsigned child_entry = n == 0 ? 0 : gray((n - 1) & ~1U);
      const unsigned child_axis = n == 0 ? 0 : std::countr_one(n % 2 == 0 ? n - 1 : n) % dims;
      const auto next =
          static_cast<std::uint8_t>((entry ^ rotate_left(child_entry, axis + 1, dims)) * dims +
                                    (axis + child_axis + 1) % dims);
      machine.number_of_corner[turn][corner] = {static_cast<std::uint8_t>(n), next};
      machine.corner_of_number[turn][n] = {static_cast<std::uint8_t>(corner), next};
    }
  }
  return machine;
}

constexpr auto kMachines = [] {
  std::array<Machine, kMaxDims + 1> machines{};
  for (unsigned dims = 1; dims <= kMaxDims; ++dims) machines[dims] = make_machine(dims);
  return machines;
}();

// In two dimensions, four levels at a time: a byte of position is a nibble of x and one of y.
constexpr int kLeap = 4;
struct Leaps {
  std::array<std::array<Step, 256>, 8> position_of_nibbles;
  std::array<std::array<Step, 256>, 8> nibbles_of_position;
};

constexpr Leaps kLeaps = [] {
  Leaps leaps{};
  for (unsigned start = 0; start < 8; ++start) {
    for (unsigned position = 0; position < 256; ++position) {
      unsigned nibbles = 0;
      auto turn = static_cast<std::uint8_t>(start);
      for (int bit = kLeap - 1; bit >= 0; --bit) {
        const Step step = kMachines[2].corner_of_number[turn][(position >> (2 * bit)) & 3U];
        nibbles |= ((step.value & 1U) | (step.value & 2U) << 3U) << bit;
        turn = step.turn;
      }
      leaps.nibbles_of_position[start][position] = {static_cast<std::uint8_t>(nibbles), turn};
      leaps.position_of_nibbles[start][nibbles] = {static_cast<std::uint8_t>(position), turn};
    }
  }
  return leaps;
}();

}  // namespace

Cube Curve::cube_of(const Coords& cell, int level) const {
  std::uint64_t position = 0;
  std::uint8_t turn = 0;
  int bit = bits_;
  while (bit - kLeap >= std::max(level, planar_from())) {
    bit -= kLeap;
    const unsigned nibbles = ((cell[0] >> bit) & 15U) | ((cell[1] >> bit) & 15U) << 4U;
    const Step step = kLeaps.position_of_nibbles[turn][nibbles];
    position = position << 8U | step.value;
    turn = bit == last_bits_ ? 0 : step.turn;
  }
  while (bit > level) {
    --bit;
    const int dims = dims_at(bit);
    unsigned corner = 0;
    for (int a = 0; a < dims; ++a) corner |= ((cell[a] >> bit) & 1U) << a;
    const Step step = kMachines[dims].number_of_corner[turn][corner];
    position = position << dims | step.value;
    turn = bit == last_bits_ ? 0 : step.turn;
  }
  Cube cube{position << position_bits(level), {}, static_cast<std::uint8_t>(level), turn};
  for (int a = 0; a < dims_; ++a) cube.corner[a] = cell[a] >> level << level;
  return cube;
}

Coords Curve::decode(std::uint64_t position) const {
  // The coordinates grow side by side in the 32-bit halves of two words.
  static_assert(kMaxDims == 4);
  std::uint64_t xy = 0;
  std::uint64_t zw = 0;
  std::uint8_t turn = 0;
  int bit = bits_;
  int unread = position_bits(bits_);
  while (bit - kLeap >= planar_from()) {
    bit -= kLeap;
    unread -= 2 * kLeap;
    const Step step = kLeaps.nibbles_of_position[turn][(position >> unread) & 255U];
    xy = xy << kLeap | (step.value & 15U) | std::uint64_t{step.value} >> 4U << 32U;
    turn = bit == last_bits_ ? 0 : step.turn;
  }
  while (bit > 0) {
    const int dims = dims_at(--bit);
    unread -= dims;
    const Step step =
        kMachines[dims].corner_of_number[turn][(position >> unread) & ((1U << dims) - 1)];
    const std::uint64_t corner = step.value;
    xy = xy << 1U | (corner & 1U) | (corner & 2U) << 31U;
    zw = zw << 1U | (corner & 4U) >> 2U | (corner & 8U) << 29U;
    turn = bit == last_bits_ ? 0 : step.turn;
  }
  return {static_cast<std::uint32_t>(xy), static_cast<std::uint32_t>(xy >> 32U),
          static_cast<std::uint32_t>(zw), static_cast<std::uint32_t>(zw >> 32U)};
}

Cube Curve::child(const Cube& cube, int number) const {
  const int bit = cube.level - 1;
  const int dims = dims_at(bit);
  const Step step = kMachines[dims].corner_of_number[cube.turn][number];
  Cube child{cube.first + number * cells(bit), cube.corner, static_cast<std::uint8_t>(bit),
             bit == last_bits_ ? std::uint8_t{0} : step.turn};
  for (int a = 0; a < dims; ++a) child.corner[a] |= ((step.value >> a) & 1U) << bit;
  return child;
}

}  // namespace lss

#pragma once

#include <cstdint>
#include <span>

namespace stdw {

// Random numbers that are the same on every platform. The distributions of <random> and the
// logarithms of <cmath> differ between libraries, so only + - * / and sqrt are used, which
// IEEE 754 fixes to the last bit.
//
// The generator is SplitMix64: its 8 bytes of state let every object have a stream of its own.
class Random {
 public:
  // Different streams of one seed are independent.
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0)
      : state_(scramble(scramble(seed + kStride) + stream)) {}

  std::uint64_t bits() { return scramble(state_ += kStride); }
  // In [0, 1).
  double uniform() { return static_cast<double>(bits() >> 11U) * 0x1p-53; }
  double uniform(double min, double max) { return min + (max - min) * uniform(); }
  // In [0, count).
  std::uint64_t below(std::uint64_t count) { return bits() % count; }
  // Mean 0, deviation 1.
  double gaussian();
  // Fills `vector` with a unit vector; every direction is as likely.
  void direction(std::span<double> vector);

 private:
  static constexpr std::uint64_t kStride = 0x9e3779b97f4a7c15;

  static std::uint64_t scramble(std::uint64_t z) {
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111eb;
    return z ^ (z >> 31U);
  }

  std::uint64_t state_;
};

// As std::log and std::pow to about 14 digits, with the same bits everywhere.
double portable_log(double x);
// `base` is not negative.
double portable_pow(double base, double exponent);

}  // namespace stdw

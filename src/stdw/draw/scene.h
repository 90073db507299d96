#pragma once

#include <array>

#include "stdw/generator.h"
#include "stdw/tracks.h"

namespace stdw {

// Red, green and blue in sRGB, from 0 to 1.
using Colour = std::array<float, 3>;

enum class Colouring { kByObject, kByTime };

// What a picture shows.
struct Scene {
  static constexpr std::size_t kMaxSnapshots = 10'000'000;

  // All snapshots of a generator that has made no object yet. Throws Error if there are none, or
  // more than kMaxSnapshots.
  explicit Scene(Generator& generator);
  explicit Scene(Tracks feed);

  // Where a snapshot lies between the first time and the last, from 0 to 1.
  [[nodiscard]] double age(std::size_t snapshot) const;
  [[nodiscard]] Colour colour(std::size_t snapshot, Colouring colouring) const;
  // Whether two snapshots of an object are so far apart that a line between them would mislead.
  [[nodiscard]] bool is_jump(std::size_t from, std::size_t to) const;

  Tracks tracks;
  Box universe;  // no side is 0
  BoxList worlds;
  BoxList blocked;
};

// From dark blue (0) through red to amber (1); every shade shows on white.
Colour time_colour(double age);

}  // namespace stdw

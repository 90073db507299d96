// How objects move, and how often that takes them out of their cells.
#pragma once

#include <array>
#include <span>

namespace lss {

// How far one update moved an object.
struct alignas(8) Step {
  float planar = 0;
  float vertical = 0;
};

// A layer's cells as an object finds them along one axis.
struct Room {
  double slack = 0;  // a cell's side less the object's
  double stride = 0;
  bool shifted = false;
};

struct Motion {
  // Steps of equal frequency, among the updates that move at all.
  struct Lengths {
    float moving = 0;  // the share of such updates
    std::array<float, 16> steps{};
  };

  Lengths planar;
  Lengths vertical;
  // The share of moves that go on in the direction of the one before. The others are jitter.
  float straightness = 1;

  static Motion from_steps(std::span<const Step> steps, double straightness);
  static Motion straight(double step);

  // The share of updates that leave the cell, through a side or through its floor or ceiling.
  double planar_exits(const Room& room) const;
  double vertical_exits(const Room& room) const;
};

}  // namespace lss

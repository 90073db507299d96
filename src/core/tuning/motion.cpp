#include "core/tuning/motion.h"

#include <algorithm>
#include <cmath>

#include "core/host.h"

namespace lss {
namespace {

// The mean of the larger and of the smaller component of a unit step in any direction.
constexpr double kMajor = 0.900;
constexpr double kMinor = 0.373;

Motion::Lengths summarize(std::span<const Step> steps, float Step::*length) {
  Vector<float> moves;
  for (const Step& step : steps) {
    if (step.*length > 0) moves.push_back(step.*length);
  }
  Motion::Lengths result;
  if (moves.empty()) return result;
  std::sort(moves.begin(), moves.end());
  result.moving = static_cast<float>(moves.size()) / static_cast<float>(steps.size());
  const std::size_t count = result.steps.size();
  for (std::size_t i = 0; i < count; ++i) {
    result.steps[i] = moves[(2 * i + 1) * moves.size() / (2 * count)];
  }
  return result;
}

// The integral of floor(t) from 0 to x.
double stairs(double x) {
  const double whole = std::floor(x);
  return whole * (x - (whole + 1) / 2);
}

// How far the next cell lies ahead of the last. An object leaves by up to a step, and takes the
// last cell that still holds it, which is a whole number of strides further on.
double advance(double slack, double stride, double step) {
  const double from = slack / stride;
  const double width = std::max(step / stride, 1e-6);
  return stride * (stairs(from + width) - stairs(from)) / width;
}

// `exits(step)` is the chance for a straight mover. Jitter stays within a margin of a few steps.
template <class Exits>
double mean_exits(const Motion::Lengths& lengths, double straightness, double margin, Exits exits) {
  if (lengths.moving == 0) return 0;
  double sum = 0;
  for (const double step : lengths.steps) {
    const double escapes = std::clamp((3 - margin / step) / 2, 0.0, 1.0);
    sum += std::min(1.0, exits(step)) * (straightness + (1 - straightness) * escapes);
  }
  return lengths.moving * sum / static_cast<double>(lengths.steps.size());
}

}  // namespace

Motion Motion::from_steps(std::span<const Step> steps, double straightness) {
  return {summarize(steps, &Step::planar), summarize(steps, &Step::vertical),
          static_cast<float>(std::clamp(straightness, 0.0, 1.0))};
}

Motion Motion::straight(double step) {
  Motion motion;
  motion.planar.moving = 1;
  motion.planar.steps.fill(static_cast<float>(std::min(step, 1e38)));
  return motion;
}

double Motion::planar_exits(const Room& room) const {
  // The sub-layers lie along a diagonal, so along one axis only two of three are of use.
  const double stride = room.shifted ? room.stride * 2 / 3 : room.stride;
  const double slack = std::max(room.slack, stride / 8);
  return mean_exits(planar, straightness, slack - stride, [&](double step) {
    if (room.shifted) return step * kMajor / std::max(slack - stride / 3, slack / 2);
    const double ahead = std::max(advance(slack, stride, kMajor * step), slack / 2);
    // Where cells overlap, each change of cell also makes room along the slower axis. The form is
    // fitted to simulations, which the unit tests repeat.
    const double strides = std::max(ahead / stride, 1.0);
    const double leftover = std::clamp(3 * (slack - ahead) / stride, 0.0, 1.0);
    return step * (kMajor + kMinor * (1 - leftover) / (strides * strides * strides)) / ahead;
  });
}

double Motion::vertical_exits(const Room& room) const {
  const double slack = std::max(room.slack, room.stride / 8);
  return mean_exits(vertical, straightness, slack - room.stride, [&](double step) {
    return step / std::max(advance(slack, room.stride, step), slack / 2);
  });
}

}  // namespace lss

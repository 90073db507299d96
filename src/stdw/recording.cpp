#include "stdw/recording.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "stdw/error.h"

namespace stdw {
namespace {

Precision precision_of(const Tracks& tracks, BoxView bounds, std::optional<int> given) {
  double largest = 0;
  for (const double x : bounds.corners()) {
    largest = std::max(largest, std::abs(x));
  }
  // One digit is left spare, for noise.
  const auto can_print = [&](int decimals) { return largest <= Precision(decimals).limit() / 10; };
  int decimals = given.value_or(0);
  if (!can_print(decimals)) {
    throw Error(fmt::format("a coordinate of {} is too large to print with {} decimals", largest,
                            decimals));
  }
  // A corner that was worked out from a centre and a radius is off in its last bits.
  const double tolerance = largest * 1e-15;
  for (std::size_t i = 0; i < tracks.ids.size() && !given; ++i) {
    const BoxView box = tracks.boxes[i];
    for (const double x : box.corners()) {
      while (decimals < Precision::kMaxDecimals && can_print(decimals + 1) &&
             std::abs(Precision(decimals).snap(x) - x) > tolerance) {
        ++decimals;
      }
    }
  }
  return Precision(decimals);
}

void snap(BoxView box, Precision precision, Box& result) {
  result.resize(box.dims());
  for (std::size_t axis = 0; axis < box.dims(); ++axis) {
    result.set(axis, precision.snap(box.lo(axis)), precision.snap(box.hi(axis)));
  }
}

}  // namespace

Recording::Recording(Tracks tracks, std::optional<int> decimals)
    : tracks_(std::move(tracks)),
      universe_(tracks_.bounds()),
      precision_(precision_of(tracks_, universe_, decimals)),
      snapshots_(tracks_.objects) {
  snap(universe_, precision_, universe_);
  for (std::size_t i = 0; i < tracks_.ids.size(); ++i) {
    snapshots_[tracks_.ids[i] - 1].push_back(i);
  }
}

ObjectId Recording::create() {
  if (steps_.size() == capacity()) {
    throw Error(fmt::format("the feed has only {} objects", capacity()));
  }
  steps_.push_back(0);
  return static_cast<ObjectId>(steps_.size());
}

void Recording::read(ObjectId id, Box& box) const {
  const std::size_t steps = steps_.at(id - 1);
  const std::vector<std::size_t>& track = snapshots_[id - 1];
  const std::size_t round_trip = std::max<std::size_t>(2 * (track.size() - 1), 1);
  const std::size_t place = steps % round_trip;
  snap(tracks_.boxes[track[std::min(place, round_trip - place)]], precision_, box);
}

}  // namespace stdw

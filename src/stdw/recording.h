#pragma once

#include <optional>
#include <vector>

#include "stdw/source.h"
#include "stdw/tracks.h"

namespace stdw {

// An outside feed as the source of a workload. The universe is the box around the feed. An object
// that comes to the end of its track goes back along it, so it never runs out and never jumps.
class Recording final : public Source {
 public:
  // Without `decimals`, it keeps as many as the feed has, up to 9. Throws Error if the
  // coordinates are too large to print.
  explicit Recording(Tracks tracks, std::optional<int> decimals = std::nullopt);

  [[nodiscard]] const Tracks& tracks() const { return tracks_; }

  [[nodiscard]] BoxView universe() const override { return universe_; }
  [[nodiscard]] Precision precision() const override { return precision_; }
  [[nodiscard]] std::size_t capacity() const override { return tracks_.objects; }
  ObjectId create() override;
  void step(ObjectId id) override { ++steps_.at(id - 1); }
  void read(ObjectId id, Box& box) const override;
  bool draw_destination(Random& /*random*/, std::span<double> /*point*/) const override {
    return false;
  }

 private:
  Tracks tracks_;
  Box universe_;
  Precision precision_;
  std::vector<std::vector<std::size_t>> snapshots_;  // of each object: indexes into `tracks_`
  std::vector<std::size_t> steps_;                   // of each object made so far
};

}  // namespace stdw

#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "stdw/place_sampler.h"
#include "stdw/scenario.h"
#include "stdw/source.h"
#include "stdw/terrain.h"

namespace stdw {

// The data generator: cuboids that move through the worlds of a scenario.
//
//   Generator generator(load_scenario("cars"));
//   const ObjectId id = generator.create();
//   generator.step(id);
//   const Box box = generator.box(id);
//
// An object's path depends on the scenario, the seed and its id alone: not on how many objects
// there are, nor on the order in which they are stepped. A copy goes on as the original would.
// One generator serves one thread at a time.
class Generator final : public Source {
 public:
  // Throws Error if the scenario cannot be run, as when a world has no room for its cuboids.
  explicit Generator(Scenario scenario);

  [[nodiscard]] const Scenario& scenario() const { return scenario_; }
  [[nodiscard]] const Terrain& terrain() const { return terrain_; }
  // The number of objects made so far; create() may go on past scenario().objects.
  [[nodiscard]] std::size_t size() const { return states_.size(); }
  // The index in scenario().worlds of the world that the object now belongs to.
  [[nodiscard]] std::size_t world_of(ObjectId id) const { return states_.at(id - 1).world; }

  [[nodiscard]] BoxView universe() const override { return terrain_.universe(); }
  [[nodiscard]] Precision precision() const override { return precision_; }
  [[nodiscard]] std::size_t capacity() const override { return kMaxObjects; }
  ObjectId create() override;
  void step(ObjectId id) override;
  void read(ObjectId id, Box& box) const override;
  bool draw_destination(Random& random, std::span<double> point) const override;

 private:
  struct State {
    Random random;
    double speed = 0;
    double target_speed = 0;
    double last_distance = 0;  // to the destination
    std::uint32_t not_closer = 0;
    std::uint32_t home = 0;  // picks its cluster
    std::uint32_t world = 0;
    bool standing = false;
  };

  // One object's state, and its vectors within `vectors_`.
  struct Cuboid {
    State& state;
    std::span<double> centre;
    std::span<double> size;
    std::span<double> heading;
    std::span<double> destination;  // of a standing object: where it truly is
    std::span<double> target_size;

    [[nodiscard]] Body body() const { return {centre, size}; }
  };
  static constexpr std::size_t kVectors = 5;

  Cuboid cuboid(ObjectId id);
  [[nodiscard]] std::size_t world_at(double fraction) const;
  void check_room(std::size_t world);
  void place(const Cuboid& cuboid, bool may_resize);
  void choose_destination(const Cuboid& cuboid);
  void jitter(const Cuboid& cuboid);
  void grow(const Cuboid& cuboid);
  void steer(const Cuboid& cuboid);
  void advance(const Cuboid& cuboid);
  void advance_with_care(const Cuboid& cuboid);
  void go_to_trial(const Cuboid& cuboid);
  void bounce(const Cuboid& cuboid, std::size_t axis);

  Scenario scenario_;
  Terrain terrain_;
  Precision precision_;
  std::vector<double> share_ends_;  // the worlds' cumulative shares
  std::vector<PlaceSampler> starts_;
  std::vector<PlaceSampler> destinations_;
  std::vector<State> states_;
  std::vector<double> vectors_;
  std::vector<double> trial_;  // scratch: a centre or size that is yet to be allowed
};

}  // namespace stdw

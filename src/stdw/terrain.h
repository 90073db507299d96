#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "stdw/box.h"
#include "stdw/scenario.h"

namespace stdw {

// A cuboid as the terrain sees it.
struct Body {
  std::span<const double> centre;
  std::span<const double> size;

  [[nodiscard]] double lo(std::size_t axis) const { return centre[axis] - size[axis] / 2; }
  [[nodiscard]] double hi(std::size_t axis) const { return centre[axis] + size[axis] / 2; }
};

// Where a move is cut short: after this fraction of it, by a side that lies across this axis.
struct Hit {
  double fraction;
  std::size_t axis;
};

// The worlds and blocked spaces of a scenario, in units: where a cuboid may be, and what it hits.
class Terrain {
 public:
  // Throws Error if the universe cannot be printed or an area is empty.
  explicit Terrain(const Scenario& scenario);

  [[nodiscard]] BoxView universe() const { return universe_; }
  [[nodiscard]] const BoxList& worlds() const { return worlds_; }
  [[nodiscard]] const BoxList& blocked() const { return blocked_; }

  [[nodiscard]] bool has_exits(std::size_t world) const { return !exits_[world].empty(); }
  // A quick test: if true, a move that ends here has hit nothing and stays in its world.
  [[nodiscard]] bool is_open(std::size_t world, Body body) const {
    return blocked_.size() == 0 && !has_exits(world) && holds(worlds_[world], body);
  }
  // Whether a cuboid of this world may be here: in it, or on its way into a neighbour.
  [[nodiscard]] bool allows(std::size_t world, Body body) const;
  // The first side that stops a straight move of `body` to the centre `end`.
  [[nodiscard]] std::optional<Hit> first_hit(std::size_t world, Body body,
                                             std::span<const double> end) const;
  // The world that a cuboid belongs to after it has moved from the centre `start`.
  [[nodiscard]] std::size_t world_after(std::size_t world, std::span<const double> start,
                                        Body body) const;

 private:
  [[nodiscard]] bool is_blocked(Body body) const;
  [[nodiscard]] bool holds(BoxView space, Body body) const {
    for (std::size_t axis = 0; axis < space.dims(); ++axis) {
      if (body.lo(axis) < space.lo(axis) - slack_ || body.hi(axis) > space.hi(axis) + slack_) {
        return false;
      }
    }
    return true;
  }
  [[nodiscard]] bool both_hold(BoxView own, BoxView other, Body body) const;
  [[nodiscard]] std::optional<Hit> world_hit(std::size_t world, Body body, Body moved) const;
  [[nodiscard]] std::optional<Hit> block_hit(BoxView block, Body body, Body moved) const;
  [[nodiscard]] bool touches(BoxView space, Body body, Body moved, double fraction) const;

  Box universe_;
  BoxList worlds_;
  BoxList blocked_;
  std::vector<std::vector<std::size_t>> exits_;  // of each world: those it touches and may pass to
  double slack_ = 0;  // rounding may put a cuboid this far past a side; it is under half a tick
};

}  // namespace stdw

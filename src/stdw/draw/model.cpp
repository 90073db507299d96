#include "stdw/draw/model.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "stdw/draw/gltf.h"
#include "stdw/error.h"

namespace stdw {
namespace {

constexpr std::size_t kMaxSnapshots = 1'000'000;
constexpr float kThinnest = 0.001F;  // half the side that a flat box is given
constexpr float kMarker = 0.004F;    // half the side of the cube at the end of a point's path
constexpr Colour kFrame{0.6F, 0.6F, 0.6F};
constexpr Colour kBlocked{0.35F, 0.35F, 0.38F};

// Maps the universe to a box around the origin.
class Space {
 public:
  explicit Space(BoxView universe)
      : universe_(universe), axes_(std::min<std::size_t>(universe.dims(), 3)) {
    for (std::size_t axis = 0; axis < axes_; ++axis) {
      longest_ = std::max(longest_, universe.side(axis));
    }
  }

  // `age` takes the place of z if there is none; `shift` is added on every axis.
  [[nodiscard]] Vertex at(std::span<const double> corner, double age, float shift = 0) const {
    Vertex vertex{shift, shift, static_cast<float>(age - 0.5) + shift};
    for (std::size_t axis = 0; axis < axes_; ++axis) {
      vertex[axis] = static_cast<float>((corner[axis] - universe_.centre(axis)) / longest_) + shift;
    }
    return vertex;
  }
  [[nodiscard]] Vertex centre(BoxView box, double age) const {
    const Vertex a = at(box.lower(), age);
    const Vertex b = at(box.upper(), age);
    return {(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2};
  }

 private:
  BoxView universe_;
  std::size_t axes_;
  double longest_ = 0;
};

}  // namespace

std::string draw_model(const Scene& scene, Colouring colouring) {
  const Tracks& tracks = scene.tracks;
  if (tracks.ids.size() > kMaxSnapshots) {
    throw Error(fmt::format("a 3-D scene shows at most {} snapshots, not {}; draw fewer",
                            kMaxSnapshots, tracks.ids.size()));
  }
  const Space space(scene.universe);
  Gltf gltf;
  const auto frame = [&](BoxView box) {
    gltf.wireframe(space.at(box.lower(), 0), space.at(box.upper(), 1), kFrame);
  };
  frame(scene.universe);
  for (std::size_t i = 0; i < scene.worlds.size(); ++i) {
    frame(scene.worlds[i]);
  }
  for (std::size_t i = 0; i < scene.blocked.size(); ++i) {
    gltf.solid(space.at(scene.blocked[i].lower(), 0), space.at(scene.blocked[i].upper(), 1),
               kBlocked);
  }
  const auto solid = [&](std::size_t snapshot, float margin) {
    const BoxView box = tracks.boxes[snapshot];
    const double age = scene.age(snapshot);
    gltf.solid(space.at(box.lower(), age, -margin), space.at(box.upper(), age, margin),
               scene.colour(snapshot, colouring));
  };
  std::vector<std::optional<std::size_t>> latest(tracks.objects);
  for (std::size_t i = 0; i < tracks.ids.size(); ++i) {
    std::optional<std::size_t>& before = latest[tracks.ids[i] - 1];
    const bool joined = before && !scene.is_jump(*before, i);
    if (joined) {
      gltf.line(space.centre(tracks.boxes[*before], scene.age(*before)),
                space.centre(tracks.boxes[i], scene.age(i)), scene.colour(i, colouring));
    }
    if (!joined || !tracks.boxes[i].is_point()) {
      solid(i, kThinnest);
    }
    before = i;
  }
  for (const std::optional<std::size_t> last : latest) {
    if (tracks.boxes[*last].is_point()) {
      solid(*last, kMarker);
    }
  }
  return gltf.bytes();
}

}  // namespace stdw

#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "stdw/draw/scene.h"

namespace stdw {

// x, y and z, with z upwards.
using Vertex = std::array<float, 3>;

// Coloured boxes and lines, as a binary glTF 2.0 file.
class Gltf {
 public:
  void solid(Vertex lo, Vertex hi, Colour colour);
  void wireframe(Vertex lo, Vertex hi, Colour colour);
  void line(Vertex from, Vertex to, Colour colour);

  // Something must have been added.
  [[nodiscard]] std::string bytes() const;

 private:
  // In glTF's terms: y is upwards, and colours are linear.
  struct Primitive {
    std::vector<Vertex> positions;
    std::vector<Colour> colours;
    std::vector<std::uint32_t> indices;

    // Both return the index of the first vertex that they add.
    std::uint32_t add(Vertex vertex, Colour colour);
    std::uint32_t add_corners(Vertex lo, Vertex hi, Colour colour);
  };

  Primitive triangles_;
  Primitive lines_;
};

}  // namespace stdw

#pragma once

#include <string>
#include <vector>

#include "stdw/draw/scene.h"

namespace stdw {

// A place on a canvas, in pixels from its upper left corner.
struct Pixel {
  double x;
  double y;
};

// A white bitmap with smooth lines. What falls outside it is left out.
class Canvas {
 public:
  Canvas(int width, int height);

  // Opposite corners, in any order.
  void fill(Pixel a, Pixel b, Colour colour, double opacity = 1);
  void outline(Pixel a, Pixel b, Colour colour, double opacity = 1);
  void line(Pixel from, Pixel to, Colour colour, double opacity = 1);
  void dot(Pixel centre, double side, Colour colour);

  // The bytes of a PNG file.
  [[nodiscard]] std::string png() const;

 private:
  int width_;
  int height_;
  std::vector<Colour> pixels_;
};

}  // namespace stdw

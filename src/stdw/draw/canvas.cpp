#include "stdw/draw/canvas.h"

#include <png.h>

#include <algorithm>
#include <cmath>

#include "stdw/error.h"

namespace stdw {

Canvas::Canvas(int width, int height)
    : width_(width),
      height_(height),
      pixels_(static_cast<std::size_t>(width) * static_cast<std::size_t>(height), {1, 1, 1}) {}

// Each pixel takes the colour by the share of it that is covered.
void Canvas::fill(Pixel a, Pixel b, Colour colour, double opacity) {
  const double left = std::clamp<double>(std::min(a.x, b.x), 0, width_);
  const double right = std::clamp<double>(std::max(a.x, b.x), 0, width_);
  const double top = std::clamp<double>(std::min(a.y, b.y), 0, height_);
  const double bottom = std::clamp<double>(std::max(a.y, b.y), 0, height_);
  for (auto y = static_cast<int>(top); y < bottom; ++y) {
    const double high = std::min(y + 1.0, bottom) - std::max<double>(y, top);
    for (auto x = static_cast<int>(left); x < right; ++x) {
      const double wide = std::min(x + 1.0, right) - std::max<double>(x, left);
      const auto share = static_cast<float>(opacity * wide * high);
      Colour& pixel = pixels_[static_cast<std::size_t>(y) * width_ + x];
      for (std::size_t i = 0; i < pixel.size(); ++i) {
        pixel[i] += (colour[i] - pixel[i]) * share;
      }
    }
  }
}

void Canvas::outline(Pixel a, Pixel b, Colour colour, double opacity) {
  for (const Pixel corner : {a, b}) {
    fill({a.x, corner.y - 0.5}, {b.x, corner.y + 0.5}, colour, opacity);
    fill({corner.x - 0.5, a.y}, {corner.x + 0.5, b.y}, colour, opacity);
  }
}

void Canvas::line(Pixel from, Pixel to, Colour colour, double opacity) {
  const int steps = 1 + static_cast<int>(std::hypot(to.x - from.x, to.y - from.y));
  for (int step = 1; step <= steps; ++step) {
    const double x = from.x + (to.x - from.x) * step / steps;
    const double y = from.y + (to.y - from.y) * step / steps;
    fill({x - 0.6, y - 0.6}, {x + 0.6, y + 0.6}, colour, opacity);
  }
}

void Canvas::dot(Pixel centre, double side, Colour colour) {
  fill({centre.x - side / 2, centre.y - side / 2}, {centre.x + side / 2, centre.y + side / 2},
       colour);
}

std::string Canvas::png() const {
  std::vector<png_byte> rgb;
  rgb.reserve(3 * pixels_.size());
  for (const Colour& pixel : pixels_) {
    for (const float channel : pixel) {
      rgb.push_back(static_cast<png_byte>(std::lround(channel * 255)));
    }
  }
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = static_cast<png_uint_32>(width_);
  image.height = static_cast<png_uint_32>(height_);
  image.format = PNG_FORMAT_RGB;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, rgb.data(), 0, nullptr) == 0) {
    throw Error(std::string("cannot make the picture: ") + image.message);
  }
  bytes.resize(size);
  return bytes;
}

}  // namespace stdw

#include "stdw/draw/picture.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "stdw/draw/canvas.h"

namespace stdw {
namespace {

constexpr double kMargin = 12;
constexpr double kScaleHeight = 8;
constexpr Colour kFrame{0.75F, 0.75F, 0.75F};
constexpr Colour kOutside{0.88F, 0.88F, 0.88F};
constexpr Colour kWorld{1, 1, 1};
constexpr Colour kWorldSide{0.45F, 0.45F, 0.45F};
constexpr Colour kBlocked{0.2F, 0.2F, 0.22F};

// Maps the universe onto the canvas, at one scale for both axes.
class View {
 public:
  View(BoxView universe, int pixels) : universe_(universe), has_y_(universe.dims() > 1) {
    const double longest = std::max(universe.side(0), has_y_ ? universe.side(1) : 0);
    scale_ = (pixels - 2 * kMargin) / longest;
    width_ = universe.side(0) * scale_;
    height_ = has_y_ ? universe.side(1) * scale_ : width_;
  }

  [[nodiscard]] double width() const { return width_; }
  [[nodiscard]] double height() const { return height_; }
  // `age` takes the place of y if there is none.
  [[nodiscard]] Pixel at(std::span<const double> corner, double age) const {
    const double up = has_y_ ? (corner[1] - universe_.lo(1)) * scale_ : age * height_;
    return {kMargin + (corner[0] - universe_.lo(0)) * scale_, kMargin + height_ - up};
  }
  [[nodiscard]] Pixel centre(BoxView box, double age) const {
    const Pixel a = at(box.lower(), age);
    const Pixel b = at(box.upper(), age);
    return {(a.x + b.x) / 2, (a.y + b.y) / 2};
  }

 private:
  BoxView universe_;
  bool has_y_;
  double scale_;
  double width_;
  double height_;
};

void draw_terrain(const Scene& scene, const View& view, Canvas& canvas) {
  const auto fill = [&](BoxView box, Colour colour) {
    canvas.fill(view.at(box.lower(), 0), view.at(box.upper(), 1), colour);
  };
  const auto outline = [&](BoxView box, Colour colour) {
    canvas.outline(view.at(box.lower(), 0), view.at(box.upper(), 1), colour);
  };
  fill(scene.universe, scene.worlds.size() > 0 ? kOutside : kWorld);
  for (std::size_t i = 0; i < scene.worlds.size(); ++i) {
    fill(scene.worlds[i], kWorld);
  }
  outline(scene.universe, kFrame);
  for (std::size_t i = 0; i < scene.worlds.size(); ++i) {
    outline(scene.worlds[i], kWorldSide);
  }
  for (std::size_t i = 0; i < scene.blocked.size(); ++i) {
    fill(scene.blocked[i], kBlocked);
  }
}

// A path joins an object's snapshots, and its last one is drawn boldest.
void draw_tracks(const Scene& scene, const View& view, Colouring colouring, Canvas& canvas) {
  const Tracks& tracks = scene.tracks;
  std::vector<std::optional<std::size_t>> latest(tracks.objects);
  for (std::size_t i = 0; i < tracks.ids.size(); ++i) {
    const BoxView box = tracks.boxes[i];
    const double age = scene.age(i);
    const Colour colour = scene.colour(i, colouring);
    std::optional<std::size_t>& before = latest[tracks.ids[i] - 1];
    if (before && !scene.is_jump(*before, i)) {
      canvas.line(view.centre(tracks.boxes[*before], scene.age(*before)), view.centre(box, age),
                  colour, 0.8);
    } else {
      canvas.dot(view.centre(box, age), 1.5, colour);
    }
    if (!box.is_point()) {
      canvas.outline(view.at(box.lower(), age), view.at(box.upper(), age), colour, 0.25);
    }
    before = i;
  }
  for (const std::optional<std::size_t> last : latest) {
    const BoxView box = tracks.boxes[*last];
    const double age = scene.age(*last);
    const Colour colour = scene.colour(*last, colouring);
    canvas.dot(view.centre(box, age), 2.5, colour);
    canvas.outline(view.at(box.lower(), age), view.at(box.upper(), age), colour);
  }
}

// A bar below the universe, from the first time on the left to the last.
void draw_time_scale(const View& view, Canvas& canvas) {
  const double top = view.height() + 2 * kMargin;
  for (int x = 0; x < view.width(); ++x) {
    canvas.fill({kMargin + x, top}, {kMargin + x + 1, top + kScaleHeight},
                time_colour(x / view.width()));
  }
}

}  // namespace

std::string draw_picture(const Scene& scene, Colouring colouring, int pixels) {
  const View view(scene.universe, pixels);
  const bool by_time = colouring == Colouring::kByTime;
  const double below = by_time ? kScaleHeight + kMargin : 0;
  Canvas canvas(static_cast<int>(std::lround(view.width() + 2 * kMargin)),
                static_cast<int>(std::lround(view.height() + 2 * kMargin + below)));
  draw_terrain(scene, view, canvas);
  draw_tracks(scene, view, colouring, canvas);
  if (by_time) {
    draw_time_scale(view, canvas);
  }
  return canvas.png();
}

}  // namespace stdw

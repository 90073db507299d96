#include "stdw/courses/simplify.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "core/globe/target.h"

namespace stdw {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// A fix in its track. Its longitude goes on past the date line, so that the track has no jump.
struct Stop {
  Vertex at;
  std::size_t fix;
};

using Leg = std::pair<std::size_t, std::size_t>;

class Thinner {
 public:
  Thinner(const Simplification& how, bool degrees) : how_(how), degrees_(degrees) {}

  // Appends the legs that are kept, as pairs of fixes.
  void thin(std::span<const Stop> track, std::vector<Leg>& legs) const {
    std::vector<Leg> open{{0, track.size() - 1}};
    while (!open.empty()) {
      const auto [first, last] = open.back();
      open.pop_back();
      if (const auto cut = cut_of(track.subspan(first, last - first + 1))) {
        open.emplace_back(first, first + *cut);
        open.emplace_back(first + *cut, last);
      } else {
        legs.emplace_back(track[first].fix, track[last].fix);
      }
    }
  }

 private:
  // Where to cut a stretch, unless one leg will do for it.
  [[nodiscard]] std::optional<std::size_t> cut_of(std::span<const Stop> stretch) const {
    const Vertex& from = stretch.front().at;
    const Vertex& to = stretch.back().at;
    // A leg takes the short way round the globe.
    if (degrees_ && stretch.size() > 2 && std::abs(to.x - from.x) >= 180) {
      return stretch.size() / 2;
    }
    std::optional<std::size_t> cut;
    double worst = how_.tolerance;
    for (std::size_t i = 1; i + 1 < stretch.size(); ++i) {
      if (const double off = distance(stretch[i].at, from, to); off > worst) {
        worst = off;
        cut = i;
      }
    }
    return cut;
  }

  // In degrees, the earth counts as flat around `at`, at its largest radius.
  [[nodiscard]] double distance(const Vertex& at, const Vertex& from, const Vertex& to) const {
    const double scale_y = degrees_ ? lss::Spheroid().most() * lss::kDegree : 1;
    const double scale_x = degrees_ ? scale_y * std::cos(at.y * lss::kDegree) : 1;
    const double x = (at.x - from.x) * scale_x;
    const double y = (at.y - from.y) * scale_y;
    const double dx = (to.x - from.x) * scale_x;
    const double dy = (to.y - from.y) * scale_y;
    double share = (at.time - from.time) / (to.time - from.time);
    if (const double square = dx * dx + dy * dy; !how_.timed && square > 0) {
      share = std::clamp((x * dx + y * dy) / square, 0.0, 1.0);
    }
    return std::hypot(x - share * dx, y - share * dy);
  }

  Simplification how_;
  bool degrees_;
};

// As lss.course does it: a vertex on either edge, with no double between their times.
std::vector<Vertex> across_date_line(const Vertex& from, const Vertex& to) {
  const double edge = std::copysign(180, from.x);
  const double way = to.x + 2 * edge - from.x;
  const double share = way == 0 ? 0 : (edge - from.x) / way;
  const double y = from.y + (to.y - from.y) * share;
  double time = from.time + (to.time - from.time) * share;
  if (from.x != edge) {
    time = std::max(time, std::nextafter(from.time, kInfinity));
  }
  time = std::min(time, std::nextafter(to.time, -kInfinity));
  std::vector<Vertex> vertices{from};
  if (time > from.time) {
    vertices.push_back({edge, y, time});
  }
  if (const double next = std::nextafter(time, kInfinity); next < to.time) {
    vertices.push_back({-edge, y, next});
  }
  vertices.push_back(to);
  return vertices;
}

}  // namespace

std::size_t simplify(const Fixes& fixes, const Simplification& how, const CourseSink& sink) {
  const Thinner thinner(how, fixes.degrees);
  std::vector<Leg> legs;
  std::size_t alone = 0;
  const auto finish = [&](std::vector<Stop>& track) {
    if (track.size() > 1) {
      thinner.thin(track, legs);
    }
    alone += track.size() == 1 ? 1 : 0;
    track.clear();
  };

  std::vector<std::vector<Stop>> tracks(fixes.objects);
  for (std::size_t i = 0; i < fixes.all.size(); ++i) {
    std::vector<Stop>& track = tracks[fixes.all[i].object];
    Vertex at = fixes.all[i].at;
    if (!track.empty() && at.time - track.back().at.time > how.max_gap) {
      finish(track);
    }
    if (!track.empty() && fixes.degrees) {
      at.x += 360 * std::round((track.back().at.x - at.x) / 360);
    }
    track.push_back({at, i});
  }
  std::ranges::for_each(tracks, finish);

  std::ranges::sort(legs);
  for (const auto& [first, last] : legs) {
    const Vertex& from = fixes.all[first].at;
    const Vertex& to = fixes.all[last].at;
    const bool crosses = fixes.degrees && std::abs(to.x - from.x) > 180;
    sink({fixes.all[first].object, crosses ? across_date_line(from, to) : std::vector{from, to}});
  }
  return alone;
}

}  // namespace stdw

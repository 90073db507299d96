#include "core/watch/courses/shore.h"

namespace lss::watch {
namespace {

using Edge = std::array<Spot, 2>;

// The first vertex of each chain is an edge of no length, so single points count too.
template <class Visit>
void for_each_edge(const Header& shape, Visit visit) {
  struct Walker final : ChainVisitor {
    explicit Walker(Visit& given) : on_edge(given) {}
    void visit(const Chain& chain) override {
      Edge edge{};
      for (std::uint32_t i = 0; i < chain.size; ++i) {
        const Spot vertex = Frame::sphere().place({chain.at(i, 0), chain.at(i, 1), 0});
        edge = {i == 0 ? vertex : edge[1], vertex};
        on_edge(edge);
      }
    }
    Visit& on_edge;
  } walker(visit);
  visit_chains(shape, walker);
}

Spot nearest_on(const Edge& edge, const Spot& point) {
  const auto& [from, to] = edge;
  const Spot normal = cross(from, to - from);
  if (dot(cross(from, point), normal) > 0 && dot(cross(point, to), normal) > 0) {
    const Spot foot = point - normal * (dot(point - from, normal) / dot(normal, normal));
    if (length(foot) > 0) return foot * (1 / length(foot));
  }
  return length(point - from) < length(point - to) ? from : to;
}

}  // namespace

double angle_to_outline(const Spot& point, const Header& shape) {
  double chord = 2;
  for_each_edge(shape, [&](const Edge& edge) {
    chord = std::min(chord, length(point - nearest_on(edge, point)));
  });
  return angle_of(chord);
}

void Shore::gather(const Header& shape, const Spot& centre, double angle) {
  edges_.clear();
  const double chord = chord_of(angle);
  for_each_edge(shape, [&](const Edge& edge) {
    if (length(centre - nearest_on(edge, centre)) <= chord) edges_.push_back(edge);
  });
}

double Shore::chord_from(const Spot& point, const Frame& spheroid) const {
  const Spot here = spheroid.place_normal(point);
  double chord = kInfinity;
  for (const Edge& edge : edges_) {
    chord = std::min(chord, length(here - spheroid.place_normal(nearest_on(edge, point))));
  }
  return chord;
}

}  // namespace lss::watch

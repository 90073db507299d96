#include "core/watch/courses/passage.h"

namespace lss::watch {
namespace {

// All that is within a distance of an edge has a border of two half circles and two straight sides.
struct Cutter final : ChainVisitor {
  Cutter(const Stretch& given_way, Vector<double>& given_cuts) : way(given_way), cuts(given_cuts) {}

  void visit(const Chain& chain) override {
    has_arcs |= chain.curved;
    Spot last{};
    for (std::uint32_t i = 0; i < chain.size; ++i) {
      const Spot vertex{chain.at(i, 0), chain.at(i, 1), 0};
      cut_at_circle({way.start - vertex, way.velocity});
      if (i > 0) cut_at_sides({way.start - last, way.velocity}, vertex - last);
      last = vertex;
    }
  }

  // A way that touches the circle may go on along a side.
  void cut_at_circle(const Stretch& from_vertex) {
    const Stretch::Pass pass = from_vertex.pass();
    if (!(pass.distance <= limit + slack)) return;
    if (pass.distance >= limit - slack) return cut(pass.time);
    const double half =
        std::sqrt((limit - pass.distance) * (limit + pass.distance)) / length(way.velocity);
    cut(pass.time - half);
    cut(pass.time + half);
  }

  void cut_at_sides(const Stretch& from_start, const Spot& edge) {
    constexpr double kOverhang = 1e-6;
    const double size = length(edge);
    const double approach = cross(edge, way.velocity)[2];
    if (approach == 0) return;
    for (const double side : {-limit, limit}) {
      const double time = (side * size - cross(edge, from_start.start)[2]) / approach;
      const double share = dot(from_start.at(time), edge) / (size * size);
      if (share >= -kOverhang && share <= 1 + kOverhang) cut(time);
    }
  }

  void cut(double time) {
    if (time > 0 && time < span) cuts.push_back(std::round(time));
  }

  const Stretch& way;
  Vector<double>& cuts;
  double span = 0;
  double limit = 0;
  double slack = 0;
  bool has_arcs = false;
};

}  // namespace

bool find_cuts(const Stretch& way, double span, const Header& shape, double limit, double slack,
               Vector<double>& cuts) {
  cuts.assign({0, span});
  Cutter cutter(way, cuts);
  cutter.span = span;
  cutter.limit = limit;
  cutter.slack = slack;
  const bool is_read = visit_chains(shape, cutter);
  std::ranges::sort(cuts);
  cuts.erase(std::ranges::unique(cuts).begin(), cuts.end());
  return is_read && !cutter.has_arcs;
}

}  // namespace lss::watch

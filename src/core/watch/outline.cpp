#include "core/watch/outline.h"

namespace lss::watch {
namespace {

bool is_areal(const Header& shape) {
  return shape.type == ShapeType::kPolygon || shape.type == ShapeType::kMultiPolygon;
}

struct Completeness final : ChainVisitor {
  void visit(const Chain& chain) override { is_complete &= chain.size >= fewest; }
  void visit_empty() override { is_complete = false; }

  std::uint32_t fewest = 1;
  bool is_complete = true;
};

// A closed ring that goes round the mean of its vertices once, and never turns back, cannot cross
// itself. Most fences are like that, and it spares them PostGIS's test.
bool is_star(const Chain& ring) {
  const std::uint32_t last = ring.size - 1;
  if (ring.at(0, 0) != ring.at(last, 0) || ring.at(0, 1) != ring.at(last, 1)) return false;
  double x = 0;
  double y = 0;
  for (std::uint32_t i = 0; i < last; ++i) {
    x += ring.at(i, 0) / last;
    y += ring.at(i, 1) / last;
  }
  std::uint32_t left_turns = 0;
  int times_round = 0;
  for (std::uint32_t i = 0; i < last; ++i) {
    const double one = (ring.at(i, 0) - x) * (ring.at(i + 1, 1) - y);
    const double other = (ring.at(i, 1) - y) * (ring.at(i + 1, 0) - x);
    if (!(std::abs(one - other) > 1e-9 * (std::abs(one) + std::abs(other)))) return false;
    left_turns += one > other ? 1 : 0;
    times_round += ring.at(i, 1) <= y && ring.at(i + 1, 1) > y ? 1 : 0;
  }
  return times_round == 1 && (left_turns == 0 || left_turns == last);
}

struct Surveyor final : ChainVisitor {
  void visit(const Chain& chain) override {
    double from_x = chain.at(0, 0) - x;
    double from_y = chain.at(0, 1) - y;
    least = std::min(least, from_x * from_x + from_y * from_y);
    for (std::uint32_t i = 1; i < chain.size; ++i) {
      const double to_x = chain.at(i, 0) - x;
      const double to_y = chain.at(i, 1) - y;
      const double along_x = to_x - from_x;
      const double along_y = to_y - from_y;
      const double cross = from_x * along_y - from_y * along_x;
      least = std::min(least, to_x * to_x + to_y * to_y);
      // The nearest point lies between the ends.
      if (from_x * along_x + from_y * along_y < 0 && to_x * along_x + to_y * along_y > 0) {
        least = std::min(least, cross * cross / (along_x * along_x + along_y * along_y));
      }
      if ((from_y > 0) != (to_y > 0) && (cross > 0) == (along_y > 0)) is_odd = !is_odd;
      from_x = to_x;
      from_y = to_y;
    }
  }

  double x = 0;
  double y = 0;
  double least = kInfinity;  // squared
  bool is_odd = false;       // the number of edges to the right of the point
};

}  // namespace

Soundness soundness_of(const Header& shape) {
  if (!shape.is_plain() || !shape.boxed() || !box_is_true(shape)) return Soundness::kUnreadable;
  Completeness parts;
  const bool is_line = shape.type == ShapeType::kLine || shape.type == ShapeType::kMultiLine;
  parts.fewest = is_areal(shape) ? 4 : is_line ? 2 : 1;
  if (!visit_chains(shape, parts) || !parts.is_complete) return Soundness::kUnreadable;
  if (!is_areal(shape)) return Soundness::kSound;
  const std::optional<Chain> ring = only_chain(shape);
  return ring && is_star(*ring) ? Soundness::kSound : Soundness::kIfValid;
}

Stand stand_of(double x, double y, const Header& shape) {
  Surveyor surveyor;
  surveyor.x = x;
  surveyor.y = y;
  visit_chains(shape, surveyor);
  return {std::sqrt(surveyor.least), is_areal(shape) && surveyor.is_odd};
}

}  // namespace lss::watch

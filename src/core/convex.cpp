#include "core/convex.h"

namespace lss {
namespace {

// Beyond this, testing a box costs as much as asking PostGIS.
constexpr std::uint32_t kMaxVertices = 260;

bool is_closed(const Chain& ring) {
  return ring.size >= 4 && ring.at(0, 0) == ring.at(ring.size - 1, 0) &&
         ring.at(0, 1) == ring.at(ring.size - 1, 1);
}

bool encloses(const Chain& ring, double x, double y) {
  bool inside = false;
  for (std::uint32_t i = 1; i < ring.size; ++i) {
    const double x0 = ring.at(i - 1, 0) - x;
    const double y0 = ring.at(i - 1, 1) - y;
    const double x1 = ring.at(i, 0) - x;
    const double y1 = ring.at(i, 1) - y;
    if ((y0 > 0) != (y1 > 0) && (x0 * y1 > x1 * y0) == (y1 > y0)) inside = !inside;
  }
  return inside;
}

}  // namespace

bool Convex::assign(const Header& polygon, double slack) {
  sides_.clear();
  slack_ = slack;
  const std::optional<Chain> ring =
      polygon.type == ShapeType::kPolygon ? only_chain(polygon) : std::nullopt;
  if (!ring || ring->size > kMaxVertices || !is_closed(*ring)) return false;

  sides_.reserve(ring->size - 1);
  centre_x_ = centre_y_ = 0;
  for (std::uint32_t i = 1; i < ring->size; ++i) {
    const double dx = ring->at(i, 0) - ring->at(i - 1, 0);
    const double dy = ring->at(i, 1) - ring->at(i - 1, 1);
    const double length = std::sqrt(dx * dx + dy * dy);
    if (length > 0) sides_.push_back({-dy / length, dx / length, ring->at(i, 0), ring->at(i, 1)});
    centre_x_ += ring->at(i, 0) / (ring->size - 1);
    centre_y_ += ring->at(i, 1) / (ring->size - 1);
  }

  // Convex: it always turns the same way, never back on itself, and goes round once.
  bool left = false;
  bool right = false;
  bool spike = false;
  int half_turns = 0;
  for (std::size_t i = 0; i < sides_.size(); ++i) {
    const Side& from = sides_[i];
    const Side& to = sides_[(i + 1) % sides_.size()];
    const double turn = from.nx * to.ny - from.ny * to.nx;
    left = left || turn > 0;
    right = right || turn < 0;
    spike = spike || from.nx * to.nx + from.ny * to.ny < -1 + 1e-9;
    half_turns += static_cast<int>((std::pair(from.nx, from.ny) > std::pair(0.0, 0.0)) !=
                                   (std::pair(to.nx, to.ny) > std::pair(0.0, 0.0)));
  }
  for (Side& side : sides_) {
    if (right) side = {-side.nx, -side.ny, side.x, side.y};
  }
  const Box centre = Box::planar(centre_x_, centre_y_, centre_x_, centre_y_);
  if (left == right || spike || half_turns != 2 || test(centre.expanded(slack)) != Match::kAll) {
    sides_.clear();
  }
  return !empty();
}

Match Convex::test(const Box& box) const {
  Match match = Match::kAll;
  for (const Side& side : sides_) {
    const auto [near_x, far_x] =
        side.nx > 0 ? std::pair(box.lo[0], box.hi[0]) : std::pair(box.hi[0], box.lo[0]);
    const auto [near_y, far_y] =
        side.ny > 0 ? std::pair(box.lo[1], box.hi[1]) : std::pair(box.hi[1], box.lo[1]);
    if (side.depth(near_x, near_y) > slack_) continue;
    if (side.depth(far_x, far_y) < -slack_) return Match::kNone;
    match = Match::kMaybe;
  }
  return match;
}

// Clips the segment to the polygon, shrunk by the slack.
bool Convex::crosses(double x0, double y0, double x1, double y1) const {
  double enter = 0;
  double leave = 1;
  for (const Side& side : sides_) {
    const double from = side.depth(x0, y0) - slack_;
    const double to = side.depth(x1, y1) - slack_;
    if (from <= 0 && to <= 0) return false;
    if (from < 0) enter = std::max(enter, from / (from - to));
    if (to < 0) leave = std::min(leave, from / (from - to));
  }
  return enter < leave;
}

bool Convex::meets(const Chain& chain, bool is_ring) const {
  if (chain.size > kMaxVertices || (is_ring && !is_closed(chain))) return false;
  for (std::uint32_t i = 1; i < chain.size; ++i) {
    if (crosses(chain.at(i - 1, 0), chain.at(i - 1, 1), chain.at(i, 0), chain.at(i, 1)))
      return true;
  }
  // No edge comes near the centre, so rounding cannot put it on the wrong side of one.
  return is_ring && encloses(chain, centre_x_, centre_y_);
}

}  // namespace lss

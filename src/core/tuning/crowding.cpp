#include "core/tuning/crowding.h"

namespace lss {
namespace {

constexpr std::size_t kZoneMembers = 32;
constexpr int kLevelsBelowZone = 24;
// An even spread is assumed until about this many ordered pairs say otherwise.
constexpr double kPriorPairs = 12;

template <class Members>
bool coincide(Members members) {
  return std::all_of(members.begin(), members.end(),
                     [&](const auto& member) { return member.centre == members[0].centre; });
}

// Calls `visit(members, square, axis)` for the two halves of a square, or of its half.
template <class Members, class Square, class Visitor>
void halve(Members members, Square square, int axis, Visitor visit) {
  const double middle = square.corner[axis] + std::ldexp(0.5, square.level);
  const auto upper = std::partition(members.begin(), members.end(), [&](const auto& member) {
    return member.centre[axis] < middle;
  });
  square.level -= axis;
  visit(Members(members.begin(), upper), square, 1 - axis);
  square.corner[axis] = middle;
  visit(Members(upper, members.end()), square, 1 - axis);
}

}  // namespace

Crowding::Crowding(const Sample& sample) : zone_of_(sample.boxes.size()) {
  const auto sampled = static_cast<double>(sample.boxes.size());
  scale_ = sampled > 1 ? std::max(sample.rows - 1, sampled - 1) / (sampled - 1) : 0;
  Vector<Member> members;
  members.reserve(sample.boxes.size());
  double far = std::numeric_limits<float>::min();
  for (const Box& box : sample.boxes) {
    // As floats, any two centres part within a few hundred levels.
    const std::array<double, 2> centre = {static_cast<float>(box.centre(0)),
                                          static_cast<float>(box.centre(1))};
    members.push_back({centre, static_cast<std::uint32_t>(members.size())});
    far = std::max({far, std::abs(centre[0]), std::abs(centre[1])});
  }
  top_level_ = std::ilogb(far) + 2;
  const double corner = -std::ldexp(0.5, top_level_);
  split(members, {{corner, corner}, top_level_}, 0);
}

std::uint32_t Crowding::split(Members members, const Square& square, int axis) {
  poll();
  if (axis == 0) {
    path_.resize(top_level_ - square.level);
    path_.push_back(static_cast<float>(members.size() - 1));
    if (members.size() <= kZoneMembers || coincide(members)) return add_zone(members, square);
  }
  std::array<std::uint32_t, 2> halves{};
  int count = 0;
  halve(members, square, axis, [&](Members half, const Square& part, int next) {
    if (!half.empty()) halves[count++] = split(half, part, next);
  });
  // An empty half belongs to the zones of the other.
  if (count == 1) return halves[0];
  nodes_.push_back(
      {axis, square.corner[axis] + std::ldexp(0.5, square.level), halves[0], halves[1]});
  return static_cast<std::uint32_t>(nodes_.size() - 1);
}

std::uint32_t Crowding::add_zone(Members members, const Square& square) {
  const auto zone = static_cast<std::uint32_t>(curves_.size());
  for (const Member& member : members) zone_of_[member.row] = zone;

  std::array<double, kLevelsBelowZone + 1> pairs{};
  count_pairs(members, square, 0, pairs);
  const auto count = static_cast<double>(members.size());
  Vector<float> curve = path_;
  // A lone row has no pairs at all, though the square around its own says that it is not alone.
  double above = curve.size() > 1 ? curve[curve.size() - 2] : 4 * curve.back();
  curve.pop_back();
  for (const double found : pairs) {
    const double expected = std::max(above / 4, found / count / 2);
    above = std::min(above, (found + kPriorPairs) * expected / (count * expected + kPriorPairs));
    curve.push_back(static_cast<float>(above));
  }
  curves_.push_back(std::move(curve));
  nodes_.push_back({.low = zone});
  return static_cast<std::uint32_t>(nodes_.size() - 1);
}

void Crowding::count_pairs(Members members, const Square& square, int axis,
                           std::span<double> pairs) {
  if (members.size() < 2 || pairs.empty()) return;
  const auto count = static_cast<double>(members.size());
  if (axis == 0) pairs[0] += count * (count - 1);
  halve(members, square, axis, [&](Members half, const Square& part, int next) {
    count_pairs(half, part, next, pairs.subspan(axis));
  });
}

double Crowding::neighbours(std::uint32_t zone, double side) const {
  const Vector<float>& curve = curves_[zone];
  if (!(side > 0)) return scale_ * curve.back();
  int level = 0;
  const double fraction = std::frexp(std::min(side, 1e300), &level);
  const int above = top_level_ - level;
  if (above < 0) return scale_ * curve.front();
  if (above + 1 >= static_cast<int>(curve.size())) return scale_ * curve.back();
  // Between two levels, in proportion to the area.
  return scale_ *
         (curve[above + 1] + (curve[above] - curve[above + 1]) * (4 * fraction * fraction - 1) / 3);
}

double Crowding::spacing(std::uint32_t zone) const {
  const Vector<float>& curve = curves_[zone];
  for (int i = static_cast<int>(curve.size()) - 1; i >= 0; --i) {
    const double others = scale_ * (curve[i] - curve.back());
    if (others >= 1) return std::ldexp(1 / std::sqrt(std::min(others, 4.0)), top_level_ - i);
  }
  return kInfinity;
}

}  // namespace lss

#include "core/tuning/zoning.h"

namespace lss {
namespace {

using Choice = Layout::Choice;
using Shape = Model::Shape;

// Spare layers have the same strides in every layout, so that their rows can stay.
constexpr int kSpareOctaves = 3;
constexpr int kSpareQuarters = 8;
constexpr int kMinSpares = 2;
constexpr int kMaxSpares = 8;

class Zoning {
 public:
  Zoning(const Model& model, std::span<const Assignment> assignments)
      : model_(model), dims_(model.sample().dims), assignments_(assignments) {}

  Layout build() {
    zones_.emplace_back();
    fill(0, model_.crowding().root());
    const std::size_t own = choices_.size();
    add_common();
    return {dims_, zones_, choices_, choices_.size() - own};
  }

 private:
  std::span<const Choice> choices_of(const Layout::Zone& zone) const {
    return std::span(choices_).subspan(zone.first, zone.count);
  }

  void fill(std::size_t zone, const Crowding::Node& node) {
    if (node.axis < 0) {
      zones_[zone] = leaf(node.low);
      return;
    }
    const std::size_t first = zones_.size();
    zones_.resize(first + 2);
    fill(first, model_.crowding().node(node.low));
    fill(first + 1, model_.crowding().node(node.high));
    const Layout::Zone low = zones_[first];
    const Layout::Zone high = zones_[first + 1];
    if (low.axis < 0 && high.axis < 0 && std::ranges::equal(choices_of(low), choices_of(high))) {
      zones_.resize(first);
      choices_.resize(high.first);
      zones_[zone] = low;
    } else {
      zones_[zone] = {.split = node.split,
                      .first = static_cast<std::uint32_t>(first),
                      .axis = static_cast<std::int16_t>(node.axis)};
    }
  }

  Layout::Zone leaf(std::uint32_t zone) {
    const auto own = std::ranges::equal_range(assignments_, zone, {}, &Assignment::zone);
    const std::size_t first = choices_.size();
    for (auto at = own.begin(); at != own.end(); ++at) {
      const auto next = at + 1;
      if (next != own.end() && next->shape.id == at->shape.id) continue;
      add(at->shape, next == own.end() ? kInfinity : at->size);
    }
    return {.first = static_cast<std::uint32_t>(first),
            .count = static_cast<std::uint16_t>(choices_.size() - first)};
  }

  void add(const Shape& shape, double size) {
    const auto largest = static_cast<float>(std::min({size, shape.largest, 3e38}));
    choices_.push_back({.layer = shape.id, .largest = largest});
    LatticeSpec spec = *lattice_spec(dims_, shape.id);
    if (!spec.z_exponent) return;
    spec.z_exponent.reset();
    choices_.push_back({.layer = *lattice_id(dims_, spec), .spare = 1, .largest = largest});
  }

  void add_common() {
    Vector<Shape> shapes;
    for (const Assignment& assignment : assignments_) {
      if (std::ranges::find(shapes, assignment.shape.id, &Shape::id) == shapes.end()) {
        shapes.push_back(assignment.shape);
      }
    }
    std::ranges::sort(shapes, {},
                      [](const Shape& shape) { return std::pair(shape.side, shape.id); });
    for (const Shape& shape : shapes) add(shape, kInfinity);

    const double octaves = std::log2(shapes.back().side) + 1;
    int exponent = kSpareOctaves * static_cast<int>(std::ceil(octaves / kSpareOctaves));
    for (int count = 0; count < kMaxSpares; ++count, exponent += kSpareOctaves) {
      if (count >= kMinSpares && std::ldexp(1, exponent) > longer_side(model_.world())) break;
      if (const auto id = lattice_id(dims_, {exponent, kSpareQuarters, false, std::nullopt})) {
        choices_.push_back({.layer = *id, .spare = 1});
      }
    }
  }

  const Model& model_;
  int dims_;
  std::span<const Assignment> assignments_;
  Vector<Layout::Zone> zones_;
  Vector<Choice> choices_;
};

}  // namespace

Layout zoned_layout(const Model& model, std::span<const Assignment> assignments) {
  if (assignments.empty()) return Layout(model.sample().dims);
  return Zoning(model, assignments).build();
}

}  // namespace lss

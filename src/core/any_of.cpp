#include "core/any_of.h"

namespace lss {
namespace {

// Cells are tested while an index page is locked, when a query cannot be cancelled.
constexpr int kMostTests = 10000;
// Conditions without bounds cannot be grouped, so each further key range costs a test of them all.
constexpr std::size_t kMostUnboundedAreas = 16;

double middle(const Box& box, int axis) { return box.bounded(axis) ? box.centre(axis) : 0; }

}  // namespace

AnyOf::AnyOf(std::span<const Condition* const> conditions)
    : conditions_(conditions.begin(), conditions.end()) {
  parts_.reserve(conditions.size());
  for (const Condition* it : conditions) parts_.push_back({parts_.size(), it->bounds()});
  arrange(0, parts_);
}

void AnyOf::arrange(std::size_t group, std::span<Part> parts) {
  if (parts.size() <= kGroup) return;
  poll();
  Box all = Box::nothing();
  Box middles = Box::nothing();
  for (const Part& part : parts) {
    all = all.joined(part.bounds);
    const Point point = {middle(part.bounds, 0), middle(part.bounds, 1)};
    middles = middles.joined({point, point});
  }
  groups_.resize(std::max(groups_.size(), group + 1));
  groups_[group] = all;

  const int axis = middles.size(0) >= middles.size(1) ? 0 : 1;
  const std::size_t half = parts.size() / 2;
  std::ranges::nth_element(parts, parts.subspan(half).begin(), {},
                           [axis](const Part& it) { return middle(it.bounds, axis); });
  arrange(2 * group + 1, parts.first(half));
  arrange(2 * group + 2, parts.subspan(half));
}

template <class Test>
Match AnyOf::best(const Box& box, const Test& test) const {
  Match match = Match::kNone;
  int tests = 0;
  find(box, [&](std::size_t number) {
    if (++tests > kMostTests) {
      match = Match::kMaybe;
      return true;
    }
    match = std::max(match, test(*conditions_[number]));
    return match == Match::kAll;
  });
  return match;
}

Match AnyOf::test(const Box& cell) const {
  return best(cell, [&](const Condition& it) { return it.test(cell); });
}

Match AnyOf::test_row(const Header& row, bool whole, bool true_box) const {
  return best(true_box ? row.box : Box{},
              [&](const Condition& it) { return it.test_row(row, whole, true_box); });
}

Box AnyOf::reach(const Layer& layer) const {
  Box all = Box::nothing();
  for (const Condition* it : conditions_) all = all.joined(it->reach(layer));
  return all;
}

std::optional<Box> AnyOf::wrapped_reach(const Layer& layer) const {
  std::optional<Box> all;
  for (const Condition* it : conditions_) {
    if (const std::optional<Box> box = it->wrapped_reach(layer))
      all = all ? all->joined(*box) : box;
  }
  return all;
}

bool AnyOf::admits_empty() const {
  return std::ranges::any_of(conditions_, &Condition::admits_empty);
}

std::size_t AnyOf::areas() const {
  const auto unbounded = static_cast<std::size_t>(std::ranges::count(parts_, Box{}, &Part::bounds));
  return unbounded > kMostUnboundedAreas ? kMostUnboundedAreas : parts_.size();
}

}  // namespace lss

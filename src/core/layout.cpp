#include "core/layout.h"

#include <bit>
#include <cstring>

#include "core/error.h"

namespace lss {
namespace {

constexpr std::uint32_t kFormat = 1;

struct Preamble {
  std::uint32_t format;
  std::uint32_t dims;
  std::uint32_t zones;
  std::uint32_t choices;
  std::uint32_t common;
};

// The cell with the longest way ahead can have its border just behind the box, and an object that
// jitters across that border would change cells for ever. So one placement in sixteen, picked by
// the position's bits, leaves room behind too.
std::optional<Key> fit(const Layer& layer, const Box& box, const Point& step) {
  const auto bits = std::bit_cast<std::uint64_t>(box.lo[0] + box.lo[1] + step[0]);
  if (step != Point{} && (bits ^ bits >> 29U) * 0x9E3779B97F4A7C15U >> 60U == 0) {
    const double reach = 2 * std::max(std::abs(step[0]), std::abs(step[1]));
    Box wider = box;
    for (int a = 0; a < 2; ++a) wider.set(a, box.lo[a] - reach, box.hi[a] + reach);
    if (const std::optional<Key> key = layer.best_fit(wider, step)) return key;
  }
  return layer.best_fit(box, step);
}

}  // namespace

Layout::Layout(int dims, std::span<const LayerId> layers) : dims_(dims) {
  Vector<Choice> choices;
  for (const LayerId id : layers) choices.push_back({.layer = id});
  *this = Layout(dims, std::array{Zone{}}, choices, choices.size());
}

Layout::Layout(int dims, std::span<const Zone> zones, std::span<const Choice> choices,
               std::size_t common)
    : dims_(dims),
      zones_(zones.begin(), zones.end()),
      choices_(choices.begin(), choices.end()),
      common_(common) {
  if (!is_valid()) {
    throw Error(Error::Kind::kValue, "inconsistent layout of layers", "Run lss.maintain again.");
  }
  index_layers();
}

bool Layout::is_valid() const {
  for (std::size_t i = 0; i < zones_.size(); ++i) {
    const Zone& zone = zones_[i];
    const std::size_t first = zone.first;
    const bool valid = zone.axis < 0 ? first + zone.count <= choices_.size()
                                     : zone.axis < dims_ && first > i && first + 1 < zones_.size();
    if (!valid) return false;
  }
  return common_ <= choices_.size() &&
         std::all_of(choices_.begin(), choices_.end(), [&](const Choice& choice) {
           return lattice_spec(dims_, choice.layer).has_value();
         });
}

void Layout::index_layers() {
  Vector<Choice> sorted = choices_;
  std::sort(sorted.begin(), sorted.end(), [](const Choice& a, const Choice& b) {
    return std::pair(a.spare, a.layer) < std::pair(b.spare, b.layer);
  });
  for (const Choice& choice : sorted) {
    if (find(choice.layer) != nullptr) continue;
    layers_.push_back(*lattice_layer(dims_, choice.layer));
    if (choice.spare == 0) main_ = layers_.size();
  }
}

Vector<char> Layout::serialize() const {
  const Preamble preamble{
      kFormat, static_cast<std::uint32_t>(dims_), static_cast<std::uint32_t>(zones_.size()),
      static_cast<std::uint32_t>(choices_.size()), static_cast<std::uint32_t>(common_)};
  const std::size_t zone_bytes = zones_.size() * sizeof(Zone);
  const std::size_t choice_bytes = choices_.size() * sizeof(Choice);
  Vector<char> bytes(sizeof preamble + zone_bytes + choice_bytes);
  char* out = std::copy_n(reinterpret_cast<const char*>(&preamble), sizeof preamble, bytes.data());
  out = std::copy_n(reinterpret_cast<const char*>(zones_.data()), zone_bytes, out);
  std::copy_n(reinterpret_cast<const char*>(choices_.data()), choice_bytes, out);
  return bytes;
}

Layout Layout::deserialize(int dims, std::span<const char> bytes) {
  Preamble preamble{};
  if (bytes.size() < sizeof preamble) return Layout(dims);
  std::memcpy(&preamble, bytes.data(), sizeof preamble);
  const std::size_t zone_bytes = preamble.zones * sizeof(Zone);
  const std::size_t choice_bytes = preamble.choices * sizeof(Choice);
  if (preamble.format != kFormat || preamble.dims != static_cast<std::uint32_t>(dims) ||
      bytes.size() != sizeof preamble + zone_bytes + choice_bytes) {
    return Layout(dims);
  }
  Layout layout(dims);
  layout.zones_.resize(preamble.zones);
  layout.choices_.resize(preamble.choices);
  layout.common_ = preamble.common;
  const char* in = bytes.data() + sizeof preamble;
  std::copy_n(in, zone_bytes, reinterpret_cast<char*>(layout.zones_.data()));
  std::copy_n(in + zone_bytes, choice_bytes, reinterpret_cast<char*>(layout.choices_.data()));
  if (!layout.is_valid()) return Layout(dims);
  layout.index_layers();
  return layout;
}

template <class Fit>
Key Layout::place_by(const Box& box, Fit fit) const {
  if (zones_.empty()) return kTopKey;
  const Zone* zone = zones_.data();
  while (zone->axis >= 0) {
    zone = &zones_[zone->first + (box.centre(zone->axis) < zone->split ? 0 : 1)];
  }
  const double size = longer_side(box);
  const std::span<const Choice> all = choices_;
  for (const auto choices : {all.subspan(zone->first, zone->count), all.last(common_)}) {
    for (const Choice& choice : choices) {
      if (size > choice.largest) continue;
      if (const std::optional<Key> key = fit(*find(choice.layer))) return *key;
    }
  }
  return kTopKey;
}

Key Layout::place(const Box& box, const Point& step) const {
  return place_by(box, [&](const Layer& layer) { return fit(layer, box, step); });
}

// The row's coordinates serve as the dice.
Key Layout::place_staggered(const Box& box) const {
  std::uint64_t dice = std::bit_cast<std::uint64_t>(box.lo[0]) ^
                       std::rotl(std::bit_cast<std::uint64_t>(box.lo[1]), 32);
  for (int round = 0; round < 2; ++round) dice = (dice ^ dice >> 32U) * 0x9E3779B97F4A7C15U;
  return place_by(box, [&](const Layer& layer) {
    return layer.any_fit(box, static_cast<std::uint32_t>(dice >> 32U));
  });
}

}  // namespace lss

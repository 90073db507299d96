#include "core/layout.h"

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
};

}  // namespace

Layout::Layout(int dims, std::span<const LayerId> choices)
    : Layout(dims, std::array{Zone{.count = static_cast<std::uint16_t>(choices.size())}}, choices) {
}

Layout::Layout(int dims, std::span<const Zone> zones, std::span<const LayerId> choices)
    : dims_(dims), zones_(zones.begin(), zones.end()), choices_(choices.begin(), choices.end()) {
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
  return std::all_of(choices_.begin(), choices_.end(),
                     [&](LayerId id) { return lattice_spec(dims_, id).has_value(); });
}

void Layout::index_layers() {
  Vector<LayerId> ids = choices_;
  std::sort(ids.begin(), ids.end());
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  for (const LayerId id : ids) layers_.push_back(*lattice_layer(dims_, id));
}

Vector<char> Layout::serialize() const {
  const Preamble preamble{kFormat, static_cast<std::uint32_t>(dims_),
                          static_cast<std::uint32_t>(zones_.size()),
                          static_cast<std::uint32_t>(choices_.size())};
  const std::size_t zone_bytes = zones_.size() * sizeof(Zone);
  Vector<char> bytes(sizeof preamble + zone_bytes + choices_.size() * sizeof(LayerId));
  char* out = std::copy_n(reinterpret_cast<const char*>(&preamble), sizeof preamble, bytes.data());
  out = std::copy_n(reinterpret_cast<const char*>(zones_.data()), zone_bytes, out);
  std::copy_n(reinterpret_cast<const char*>(choices_.data()), choices_.size() * sizeof(LayerId),
              out);
  return bytes;
}

Layout Layout::deserialize(int dims, std::span<const char> bytes) {
  Preamble preamble{};
  if (bytes.size() < sizeof preamble) return Layout(dims);
  std::memcpy(&preamble, bytes.data(), sizeof preamble);
  const std::size_t zone_bytes = preamble.zones * sizeof(Zone);
  const std::size_t choice_bytes = preamble.choices * sizeof(LayerId);
  if (preamble.format != kFormat || preamble.dims != static_cast<std::uint32_t>(dims) ||
      bytes.size() != sizeof preamble + zone_bytes + choice_bytes) {
    return Layout(dims);
  }
  Layout layout(dims);
  layout.zones_.resize(preamble.zones);
  layout.choices_.resize(preamble.choices);
  const char* in = bytes.data() + sizeof preamble;
  std::copy_n(in, zone_bytes, reinterpret_cast<char*>(layout.zones_.data()));
  std::copy_n(in + zone_bytes, choice_bytes, reinterpret_cast<char*>(layout.choices_.data()));
  if (!layout.is_valid()) return Layout(dims);
  layout.index_layers();
  return layout;
}

const Layer* Layout::find(LayerId id) const {
  for (const Layer& layer : layers_) {
    if (layer_id(layer.base) == id) return &layer;
  }
  return nullptr;
}

std::span<const LayerId> Layout::choices_at(const Box& box) const {
  if (zones_.empty()) return {};
  const Zone* zone = zones_.data();
  while (zone->axis >= 0) {
    zone = &zones_[zone->first + (box.centre(zone->axis) < zone->split ? 0 : 1)];
  }
  return std::span(choices_).subspan(zone->first, zone->count);
}

Key Layout::place(const Box& box, const Point& step) const {
  for (const LayerId id : choices_at(box)) {
    if (const std::optional<Key> key = find(id)->best_fit(box, step)) return *key;
  }
  return kTopKey;
}

}  // namespace lss

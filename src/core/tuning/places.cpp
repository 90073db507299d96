#include "core/tuning/places.h"

#include <numeric>

namespace lss {

Places::Places(const Sample& sample, std::size_t most) : rows_(sample.boxes.size()) {
  const auto place = [&](std::size_t row) {
    const Box& box = sample.boxes[row];
    return std::array{box.lo[0], box.lo[1], box.hi[0], box.hi[1]};
  };
  std::iota(rows_.begin(), rows_.end(), 0);
  std::ranges::sort(rows_, {}, place);
  rows_.erase(std::ranges::unique(rows_, {}, place).begin(), rows_.end());
  if (rows_.size() <= most) return;
  for (std::size_t i = 0; i < most; ++i) rows_[i] = rows_[i * rows_.size() / most];
  rows_.resize(most);
}

double rows_read_in_vain(const Sample& sample, std::span<const Key> keys, const Grid& grid) {
  constexpr std::size_t kQueries = 63;
  if (keys.empty()) return 0;
  Vector<std::optional<Box>> cells;
  for (const Key key : keys) {
    const std::optional<Layer> layer = grid.layer_of(key);
    cells.push_back(layer ? std::optional(layer->cell(key)) : std::nullopt);
  }
  const double found = Places(sample, kQueries).median([&](std::size_t place) {
    const Box& wanted = sample.boxes[place];
    double count = 0;
    for (std::size_t row = 0; row < cells.size(); ++row) {
      const std::optional<Box>& cell = cells[row];
      if ((!cell || cell->overlaps(wanted)) && !sample.boxes[row].overlaps(wanted)) ++count;
    }
    return count;
  });
  return found * sample.rows / static_cast<double>(keys.size());
}

}  // namespace lss

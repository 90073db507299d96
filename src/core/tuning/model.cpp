#include "core/tuning/model.h"

#include "core/tuning/costs.h"
#include "core/tuning/places.h"

namespace lss {
namespace {

constexpr std::size_t kHeightsKept = 256;

}  // namespace

Estimate::Part Estimate::part(LayerId layer) const {
  for (const Part& part : parts) {
    if (part.layer == layer) return part;
  }
  return {.layer = layer};
}

double covered_share(const Box& cell, const Box& world) {
  double share = 1;
  for (int a = 0; a < 2; ++a) {
    if (!(world.size(a) > 0)) continue;
    const double length = std::min(cell.hi[a], world.hi[a]) - std::max(cell.lo[a], world.lo[a]);
    share *= std::max(length, 0.0) / world.size(a);
  }
  return share;
}

Model::Model(const Sample& sample, const std::optional<Motion>& motion, double write_weight,
             const Paging& paging)
    : sample_(sample), crowding_(sample) {
  const std::size_t count = sample.boxes.size();
  const std::size_t every = count / kHeightsKept + 1;
  std::size_t with_z = 0;
  for (const Box& box : sample.boxes) {
    world_ = world_.joined(box);
    if (sample.dims == 3 && box.bounded(2) && with_z++ % every == 0) {
      heights_.emplace_back(box.lo[2], box.hi[2]);
    }
  }
  std::sort(heights_.begin(), heights_.end());
  with_z_ = static_cast<double>(with_z) / static_cast<double>(count);

  // Rows that are all on one spot still have a world around them.
  world_side_ = longer_side(world_);
  const double far = std::max(std::abs(world_.centre(0)), std::abs(world_.centre(1)));
  if (world_side_ <= far * 0x1p-20) world_side_ = far > 0 ? far / 64 : 1;

  const Places places(sample);
  const double usual_spacing =
      places.median([&](std::size_t row) { return spacing(crowding_.zone_of(row)); });
  for (std::uint32_t zone = 0; zone < crowding_.zones(); ++zone) {
    // Zones of an even spread differ by up to a quarter, through the sample's accidents.
    const double closer = usual_spacing / spacing(zone) / 1.25;
    attention_.push_back(std::clamp(closer, 1.0, costs::kMostAttention));
  }
  const Motion assumed = Motion::straight(costs::kAssumedStep * usual_spacing);
  motion_ = motion.value_or(assumed);
  // A step longer than the world took the world elsewhere, and says nothing about the next.
  for (float& step : motion_.planar.steps) {
    if (step > 2 * world_side_) step = assumed.planar.steps[0];
  }

  const double window =
      std::min(sample.rows * costs::kWindowShare * costs::kResultRow, costs::kQuery);
  const double results = places.median([&](std::size_t row) { return overlapping(row); });
  const double page = paging.uncached * costs::kPageRead;
  const double row = (costs::kPageTurn + page) * paging.pages_per_row;
  query_time_ = costs::kQuery + page * costs::kQueryReads +
                (window / costs::kResultRow + results) * (costs::kResultRow + row);
  candidate_cost_ =
      (std::lerp(costs::kCandidate, costs::kCourseCandidate, sample.courses) + row) / query_time_;
  change_cost_ = write_weight * costs::kWriteWeight *
                 (costs::kCellChange + page * costs::kCellChangeReads) /
                 (costs::kUpdate + page * costs::kUpdateReads);
}

double Model::spacing(std::uint32_t zone) const {
  const double found = crowding_.spacing(zone);
  return found < kInfinity ? found : world_side_ / std::sqrt(std::max(sample_.rows, 1.0));
}

double Model::reading_cost(double rows, std::uint32_t zone) const {
  const double delay = rows * candidate_cost_;
  const double impatience = 1 + (costs::kMostImpatience - 1) * std::min(delay * delay, 1.0);
  return delay * impatience * attention_[zone];
}

double Model::top_cost(std::uint32_t zone) const { return reading_cost(sample_.rows, zone); }

double Model::layer_cost() const { return costs::kLayer / query_time_; }

// The rows that a query at this one finds, wherever they are placed.
double Model::overlapping(std::size_t row) const {
  const Box& box = sample_.boxes[row];
  return crowding_.neighbours(crowding_.zone_of(row), std::sqrt(box.size(0) * box.size(1)));
}

Vector<int> Model::z_exponents() const {
  if (heights_.empty()) return {};
  // A few rows that are far above the others do not count.
  const double low = heights_[heights_.size() / 50].first;
  const double high = heights_[heights_.size() - 1 - heights_.size() / 50].first;
  if (!(high > low)) return {};
  Vector<int> exponents;
  for (int down = 1; down <= 7; ++down) exponents.push_back(std::ilogb(high - low) - down);
  return exponents;
}

// The chance that a slab of this height, around one row, holds another.
double Model::z_share(double height) const {
  double pairs = 0;
  std::size_t last = 0;
  for (std::size_t i = 0; i < heights_.size(); ++i) {
    while (last < heights_.size() && heights_[last].first <= heights_[i].first + height / 2) ++last;
    pairs += 2 * static_cast<double>(last - i) - 1;
  }
  return pairs / static_cast<double>(heights_.size() * heights_.size());
}

// Rows that are too tall, too high or without a z go to the same cells without a floor or ceiling.
void Model::add_heights(Shape& shape, const Layer& layer) const {
  const double stride = layer.stride(2);
  const double reach = stride * layer.axes[2].bias;
  double fitting = 0;
  double height = 0;
  for (const auto& [lo, hi] : heights_) {
    if (lo < -reach || hi > reach || hi - lo > layer.cell_size(2) - stride) continue;
    ++fitting;
    height += hi - lo;
  }
  if (fitting == 0) return;
  const double share = with_z_ * fitting / static_cast<double>(heights_.size());
  shape.z_cell_share = 1 - share + share * z_share(layer.cell_size(2));
  shape.z_key_share = 1 - share + share * z_share(stride);
  shape.z_exits = share * motion_.vertical_exits({layer.cell_size(2) - height / fitting, stride});
}

Model::Shape Model::shape(LayerId id) const {
  const Layer layer = *lattice_layer(sample_.dims, id);
  Shape shape{
      .id = id, .stride = layer.stride(0), .side = layer.cell_size(0), .shifted = layer.shifts > 1};
  shape.largest = shape.side - shape.stride * (shape.shifted ? 2.0 / 3 : 1);
  shape.reach = shape.stride * (layer.axes[0].bias - 1);
  if (sample_.dims == 3 && !layer.axes[2].flat) add_heights(shape, layer);
  return shape;
}

// If as many queries are run as the table has rows: those that read a row of the zone.
double Model::readers(const Shape& shape, std::uint32_t zone) const {
  const double width = std::min(shape.side / world_side_, 1.0);
  return shape.z_cell_share * ((1 - costs::kStrayQueries) * crowding_.neighbours(zone, shape.side) +
                               costs::kStrayQueries * sample_.rows * width * width);
}

double Model::exits(const Shape& shape, double size) const {
  const double planar = motion_.planar_exits({shape.side - size, shape.stride, shape.shifted});
  return planar + (1 - planar) * shape.z_exits;
}

double Model::place_cost(const Shape& shape, std::uint32_t zone) const {
  const double sharers =
      crowding_.neighbours(zone, shape.stride) * shape.z_key_share / (shape.shifted ? 3 : 1);
  // Close to the mean of 1 / (1 + n) for a Poisson number n of other rows with the same key.
  const double keys = 1 / std::sqrt(1 + sharers + sharers * sharers);
  return reading_cost(readers(shape, zone), zone) + keys * costs::kDistinctKeys;
}

double Model::motion_cost(const Shape& shape, double size) const {
  return exits(shape, size) * change_cost_;
}

Estimate Model::estimate(std::span<const Key> keys) const {
  Vector<std::uint32_t> rows(keys.size());
  for (std::uint32_t row = 0; row < rows.size(); ++row) rows[row] = row;
  std::sort(rows.begin(), rows.end(), [&](std::uint32_t a, std::uint32_t b) {
    return layer_id(keys[a]) < layer_id(keys[b]);
  });
  const double weight = 1 / static_cast<double>(keys.size());
  Estimate result;
  std::optional<Layer> layer;
  Shape cells;
  double unavoidable = 0;
  for (const std::uint32_t row : rows) {
    const LayerId id = layer_id(keys[row]);
    if (result.parts.empty() || result.parts.back().layer != id) {
      result.parts.push_back({.layer = id});
      layer = lattice_layer(sample_.dims, id);
      if (layer) cells = shape(id);
      result.cost += layer ? layer_cost() : 0;
      result.read_cost += layer ? layer_cost() : 0;
    }
    const std::uint32_t zone = crowding_.zone_of(row);
    const double read = layer ? readers(cells, zone) : sample_.rows;
    const double found = std::min(overlapping(row), read);
    const double changes = layer ? exits(cells, longer_side(sample_.boxes[row])) : 0;
    const double covered = layer ? covered_share(layer->cell(keys[row]), world_) : 1;
    unavoidable += weight * reading_cost(found, zone);
    result.cost +=
        weight * (layer ? place_cost(cells, zone) + changes * change_cost_ : top_cost(zone));
    result.candidates += weight * (read - found);
    result.changes += weight * changes;
    result.selectivity += weight * covered;
    result.parts.back().share += weight;
    result.parts.back().selectivity += weight * covered;
  }
  result.cost -= unavoidable;
  result.read_cost += result.candidates * candidate_cost_;
  return result;
}

Estimate Model::estimate(const Layout& layout) const {
  Vector<Key> keys;
  keys.reserve(sample_.boxes.size());
  for (const Box& box : sample_.boxes) keys.push_back(layout.place(box));
  return estimate(keys);
}

}  // namespace lss

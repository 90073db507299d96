#include "map/live/row_feed.h"

#include <fmt/core.h>

#include <cmath>

#include "map/db/shape.h"
#include "map/json.h"

namespace lssmap {
namespace {

constexpr double kDensityCells = 96;    // along a window's longer side, at least
constexpr double kCrowdedSeconds = 10;  // until one query for all windows is tried again

std::string text_or_null(const Result& result, int row, int column) {
  return result.is_null(row, column) ? "null" : json::quote(result.value(row, column));
}

Box around(const std::vector<Box>& windows) {
  Box all;
  for (const Box& window : windows) all.add(window);
  return all;
}

std::vector<std::shared_ptr<const Snapshot>> no_rows(const std::vector<Box>& windows) {
  return {std::make_shared<const Snapshot>(Snapshot{around(windows), {}, {}})};
}

}  // namespace

std::shared_ptr<const Snapshot> RowFeed::State::serving(const Box& window) const {
  for (const auto& snapshot : snapshots) {
    if (snapshot->density.empty() ? snapshot->window.holds(window) : snapshot->window == window)
      return snapshot;
  }
  return nullptr;
}

RowFeed::RowFeed(Source& source, std::string layer, int frame)
    : source_(source),
      layer_(std::move(layer)),
      frame_(frame),
      poller_([this] { return poll(); }) {}

void RowFeed::look(const void* who, const Box& window) {
  const std::lock_guard lock(mutex_);
  windows_[who] = window;
  if (!state()->serving(window)) poller_.wake();
}

void RowFeed::leave(const void* who) {
  const std::lock_guard lock(mutex_);
  windows_.erase(who);
}

double RowFeed::poll() {
  const bench::Stopwatch stopwatch;
  std::vector<Box> windows;
  {
    const std::lock_guard lock(mutex_);
    for (const auto& [who, window] : windows_) windows.push_back(window);
  }
  try {
    state_.set(read(*source_.catalog.get(), windows));
  } catch (const std::exception& error) {
    // The last rows stay, unless the role has lost the right to them.
    state_.set({is_denial(error) ? no_rows(windows) : state()->snapshots, problem_of(error)});
  }
  source_.changed.ring();
  return rest_after(stopwatch.seconds(), source_.limits.interval);
}

// One query serves all windows, unless the box around them has too many rows. Then each window
// that no larger one holds has its own.
RowFeed::State RowFeed::read(const Catalog& catalog, std::vector<Box> windows) {
  if (windows.empty()) return {};
  const Layer* layer = catalog.find(layer_);
  if (layer == nullptr) return {no_rows(windows), "it is gone, or the role may not read it"};
  const Box all = around(windows);
  const LayerQueries queries(source_.layers, catalog, *layer, frame_);
  const bool is_course = layer->column.is_course;
  const bool is_crowded =
      !crowded_.is_empty() && all.holds(crowded_) && since_crowded_.seconds() < kCrowdedSeconds;
  if (std::ranges::count(windows, all) == 0 && !is_crowded) {
    if (auto snapshot = read_rows(queries, is_course, all)) return {{std::move(snapshot)}, ""};
    crowded_ = all;
    since_crowded_ = {};
  }
  std::ranges::sort(windows, std::greater(),
                    [](const Box& box) { return box.width() * box.height(); });
  State fresh;
  for (const Box& window : windows) {
    if (!fresh.serving(window)) fresh.snapshots.push_back(read_window(queries, is_course, window));
  }
  return fresh;
}

// A window that showed density is counted first, to spare the reading of rows that are too many.
std::shared_ptr<const Snapshot> RowFeed::read_window(const LayerQueries& queries, bool is_course,
                                                     const Box& window) {
  const auto last = state()->serving(window);
  const bool was_dense = last && !last->density.empty();
  if (!was_dense) {
    if (auto snapshot = read_rows(queries, is_course, window)) return snapshot;
  }
  const double cell =
      std::exp2(std::floor(std::log2(std::max(window.width(), window.height()) / kDensityCells)));
  const Result result = queries.density(window, cell);
  std::size_t rows = 0;
  std::size_t vertices = 0;
  std::string counts;
  for (int i = 0; i < result.rows(); ++i) {
    rows += integer_at(result, i, 2);
    vertices += integer_at(result, i, 3);
    json::append_item(counts, fmt::format("{},{},{}", float8_at(result, i, 0),
                                          float8_at(result, i, 1), integer_at(result, i, 2)));
  }
  if (was_dense && rows <= source_.limits.rows && vertices <= kMaxVertices) {
    if (auto snapshot = read_rows(queries, is_course, window)) return snapshot;
  }
  return std::make_shared<const Snapshot>(
      Snapshot{window,
               {},
               fmt::format(R"({{"cell":{},"rows":{},"vertices":{},"counts":[{}]}})", cell, rows,
                           vertices, counts)});
}

// Null if they are too many.
std::shared_ptr<const Snapshot> RowFeed::read_rows(const LayerQueries& queries, bool is_course,
                                                   const Box& window) const {
  const Result result = queries.rows(window, source_.limits.rows + 1);
  const auto count = static_cast<std::size_t>(result.rows());
  if (count > source_.limits.rows || (count > 0 && result.is_null(result.rows() - 1, 1)))
    return nullptr;
  Snapshot snapshot{window, {}, {}};
  snapshot.rows.reserve(count);
  for (int i = 0; i < result.rows(); ++i) {
    Shape shape = shape_of(result.value(i, 1), is_course);
    if (shape.json.empty()) continue;
    Row row{json::quote(result.value(i, 0)), std::move(shape.json), "", shape.box};
    if (!result.is_null(i, 2) || !result.is_null(i, 3)) {
      row.look = text_or_null(result, i, 2) + ',' + text_or_null(result, i, 3);
    }
    if (!result.is_null(i, 4)) row.box.add(shape_of(result.value(i, 4)).box);
    snapshot.rows.push_back(std::move(row));
  }
  sort_rows(snapshot.rows);
  return std::make_shared<const Snapshot>(std::move(snapshot));
}

}  // namespace lssmap

#include "map/live/watch_feed.h"

#include <fmt/core.h>

#include <cmath>

#include "map/db/shape.h"
#include "map/json.h"

namespace lssmap {
namespace {

constexpr std::size_t kBatch = 1'000;
constexpr std::size_t kRecent = 10'000;
constexpr std::int64_t kFirstEvents = 50;  // that a new viewer gets from before it came
constexpr double kEventInterval = 0.2;
constexpr double kCompareInterval = 2;
constexpr double kForecastInterval = 2;

// The columns from `first` on: a time, texts, and a place.
std::string fields_at(const Result& result, int row, int first) {
  const double time = float8_at(result, row, first);
  std::string list = std::isfinite(time) ? fmt::format("{:.3f}", time) : "null";
  const int last = result.columns() - 1;
  for (int column = first + 1; column < last; ++column) {
    json::append_item(list, json::quote(result.value(row, column)));
  }
  const Box place = result.is_null(row, last) ? Box{} : shape_of(result.value(row, last)).box;
  return list + (place.is_empty() ? ",null" : fmt::format(",[{},{}]", place.x0, place.y0));
}

}  // namespace

WatchFeed::WatchFeed(Source& source, std::string layer, int frame)
    : source_(source),
      layer_(std::move(layer)),
      frame_(frame),
      event_poller_([this] { return poll_events(); }),
      forecast_poller_([this] { return poll_forecast(); }) {}

std::string WatchFeed::problem() const {
  const auto of_events = event_problem_.get();
  return of_events->empty() ? *forecast_problem_.get() : *of_events;
}

std::vector<WatchFeed::Event> WatchFeed::read(const LayerQueries& queries, std::int64_t after) {
  const Result result = queries.events(after, kBatch);
  std::vector<Event> events;
  for (int row = 0; row < result.rows(); ++row) {
    const std::int64_t seq = integer_at(result, row, 0);
    events.push_back({seq, fmt::format("[{},{}]", seq, fields_at(result, row, 1))});
  }
  return events;
}

// Calls `read` with the queries of the watch, if that is still the same one.
template <typename Read>
auto WatchFeed::ask(std::int64_t generation, Read read) const {
  const auto catalog = source_.catalog.get();
  const Layer* layer = catalog->find(layer_);
  if (layer == nullptr || layer->watch->generation != generation)
    throw DatabaseError("the watch is gone");
  return read(LayerQueries(source_.events, *catalog, *layer, frame_));
}

std::string WatchFeed::events_after(EventCursor& cursor) {
  const EventCursor given = cursor;
  std::vector<Event> events;
  EventCursor base;
  std::int64_t newest = 0;
  {
    const std::lock_guard lock(mutex_);
    base = base_;
    newest = newest_;
    if (base.generation == 0) return "";
    if (cursor.generation != base.generation) {
      const bool is_new_viewer = cursor.generation == 0;
      cursor = {base.generation, is_new_viewer ? std::max(base.seq, newest - kFirstEvents) : 0};
    }
    auto next = std::ranges::upper_bound(recent_, cursor.seq, {}, &Event::seq);
    for (; cursor.seq >= base.seq && next != recent_.end() && events.size() < kBatch; ++next) {
      events.push_back(*next);
    }
  }
  std::int64_t reached = std::max(cursor.seq, base.seq);
  try {
    if (cursor.seq < base.seq) {
      events = ask(base.generation, [&](const auto& queries) { return read(queries, cursor.seq); });
      // That there are none means that they were removed only if the watch is still the same.
      if (events.empty()) ask(base.generation, std::mem_fn(&LayerQueries::last_seq));
    } else if (cursor.seq > newest && cursor.start != base.start &&
               cursor.seq > ask(base.generation, std::mem_fn(&LayerQueries::last_seq))) {
      // The database has gone back in time, and will use these numbers again.
      reached = cursor.seq = base.seq;
    }
    cursor.start = base.start;
  } catch (const DatabaseError&) {
    cursor = given;  // The poller reports the problem, and the viewer comes again.
    return "";
  }
  if (!events.empty()) reached = events.back().seq;
  if (reached == given.seq && cursor.generation == given.generation) return "";

  // Events are numbered without gaps, so those that are not there were removed.
  const std::int64_t removed =
      given.generation == 0 ? 0 : reached - cursor.seq - std::ssize(events);
  cursor.seq = reached;
  std::string list;
  for (const Event& event : events) json::append_item(list, event.json);
  return fmt::format(R"("cursor":"{}.{}","past":{},"removed":{},"events":[{}])", cursor.generation,
                     cursor.seq, given.generation == 0, removed, list);
}

double WatchFeed::poll_events() {
  const bench::Stopwatch stopwatch;
  bool has_more = false;
  try {
    has_more = read_new_events();
    event_problem_.set("");
  } catch (const std::exception& error) {
    if (is_denial(error)) forget_events();
    event_problem_.set(problem_of(error));
  }
  source_.changed.ring();
  return has_more ? 0 : rest_after(stopwatch.seconds(), kEventInterval);
}

// Viewers keep their cursors, and go on from them when the role may read the events again.
void WatchFeed::forget_events() {
  const std::lock_guard lock(mutex_);
  base_.generation = 0;
  recent_.clear();
}

// Returns whether there may be more.
bool WatchFeed::read_new_events() {
  const auto catalog = source_.catalog.get();
  const Layer* layer = catalog->find(layer_);
  if (layer == nullptr) return false;
  if (layer->watch->events_sql.empty()) throw denial("the role may not read its events");
  const LayerQueries queries(source_.events, *catalog, *layer, frame_);
  bool is_new = layer->watch->generation != base_.generation;
  // A restore from a backup, or a failover, can take events back.
  if (!is_new && since_compared_.seconds() > kCompareInterval) {
    is_new = queries.last_seq() < newest_;
    since_compared_ = {};
  }
  const std::int64_t last = is_new ? queries.last_seq() : newest_;
  std::vector<Event> events =
      read(queries, is_new ? std::max<std::int64_t>(0, last - kFirstEvents) : last);

  const std::lock_guard lock(mutex_);
  if (is_new) {
    const std::int64_t before = events.empty() ? last : std::min(last, events.front().seq - 1);
    base_ = {layer->watch->generation, before, base_.start + 1};
    recent_.clear();
  }
  newest_ = events.empty() ? last : events.back().seq;
  recent_.insert(recent_.end(), std::make_move_iterator(events.begin()),
                 std::make_move_iterator(events.end()));
  for (; recent_.size() > kRecent; recent_.pop_front()) base_.seq = recent_.front().seq;
  return events.size() == kBatch;
}

double WatchFeed::poll_forecast() {
  const bench::Stopwatch stopwatch;
  const auto catalog = source_.catalog.get();
  const Layer* layer = catalog->find(layer_);
  try {
    std::string list;
    if (layer != nullptr && layer->watch->has_forecast) {
      const Result result =
          LayerQueries(source_.layers, *catalog, *layer, frame_).forecast(source_.limits.forecast);
      for (int row = 0; row < result.rows(); ++row)
        json::append_item(list, '[' + fields_at(result, row, 0) + ']');
    }
    forecast_.set('[' + list + ']');
    forecast_problem_.set("");
  } catch (const std::exception& error) {
    if (is_denial(error)) forecast_.set("[]");
    const std::string problem = problem_of(error);
    forecast_problem_.set(problem.empty() ? "" : "no forecast: " + problem);
  }
  source_.changed.ring();
  // A forecast loads both sides of the watch anew, so it gets less of the time than a layer.
  return std::max(kForecastInterval, 9 * stopwatch.seconds());
}

}  // namespace lssmap

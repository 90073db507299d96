// Reads the events and the forecast of one watch, for all who list them.
#pragma once

#include <deque>
#include <optional>

#include "map/db/queries.h"
#include "map/live/source.h"

namespace lssmap {

// The last event that a viewer has. The page keeps it, so it outlasts a restart of lss-map too.
struct EventCursor {
  std::int64_t generation = 0;  // Watch::generation; 0 before the first event
  std::int64_t seq = 0;
  int start = 0;  // of the feed, when the cursor was last compared with the watch
};

class WatchFeed {
 public:
  WatchFeed(Source& source, std::string layer, int frame);

  // The members of a message with the next events, and moves the cursor past them. Empty if there
  // are none for now. A viewer that is far behind reads the database itself, on its own thread.
  std::string events_after(EventCursor& cursor);
  // A JSON array; empty until there is one.
  [[nodiscard]] std::shared_ptr<const std::string> forecast() const { return forecast_.get(); }
  [[nodiscard]] std::string problem() const;

 private:
  struct Event {
    std::int64_t seq;
    std::string json;
  };

  static std::vector<Event> read(const LayerQueries& queries, std::int64_t after);
  double poll_events();
  void forget_events();
  bool read_new_events();
  template <typename Read>
  auto ask(std::int64_t generation, Read read) const;
  double poll_forecast();

  Source& source_;
  const std::string layer_;
  const int frame_;
  std::mutex mutex_;  // for these three; only poll_events changes them
  EventCursor base_;  // `recent_` has all events after it
  std::deque<Event> recent_;
  std::int64_t newest_ = 0;
  bench::Stopwatch since_compared_;
  Latest<std::string> forecast_;
  Latest<std::string> event_problem_;
  Latest<std::string> forecast_problem_;
  Poller event_poller_;
  Poller forecast_poller_;
};

}  // namespace lssmap

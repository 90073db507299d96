// One open page, and its stream of server-sent events. src/map/README.md lists the messages.
//
// Nothing is queued for a viewer. When its connection can take more, its own thread compares what
// it sent last with what the feeds have now. So a slow one skips positions, never events, and
// costs the others nothing.
#pragma once

#include "map/live/hub.h"

namespace lssmap {

// One thing that a page wants. It numbers them itself, and never uses a number for another thing.
struct Wish {
  int slot = 0;
  std::string layer;
  int frame = 0;
  std::optional<Box> window;  // for the layer's rows; without it, for a watch's events
  EventCursor cursor;
};

class Viewer {
 public:
  explicit Viewer(Hub& hub);
  ~Viewer();

  // Replaces all wishes. For any thread. Throws Refusal.
  void want(const std::vector<Wish>& wishes);
  // The next part of the stream, which comes within a second. Empty at its end. For one thread.
  std::string next();

 private:
  struct Order {
    Wish wish;
    std::shared_ptr<RowFeed> rows;
    std::shared_ptr<WatchFeed> watch;
  };
  struct Slot;

  void take_orders();
  void send_status(std::string& out);

  Hub& hub_;
  std::mutex mutex_;  // for orders_
  std::optional<std::vector<Order>> orders_;
  std::map<int, std::unique_ptr<Slot>> slots_;
  std::uint64_t heard_ = 0;
  std::shared_ptr<const Catalog> catalog_;  // these two as last sent
  std::string outage_;
  std::optional<bench::Stopwatch> since_tick_;
};

// A server-sent event.
std::string message(std::string_view name, std::string_view json);

}  // namespace lssmap

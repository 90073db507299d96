// Reads one layer, in one frame, for all who look at it.
#pragma once

#include <map>

#include "map/db/queries.h"
#include "map/live/snapshot.h"
#include "map/live/source.h"

namespace lssmap {

class RowFeed {
 public:
  struct State {
    std::vector<std::shared_ptr<const Snapshot>> snapshots;
    std::string problem;

    // Null if the window has not been read yet.
    [[nodiscard]] std::shared_ptr<const Snapshot> serving(const Box& window) const;
  };

  RowFeed(Source& source, std::string layer, int frame);

  // Each who looks has one window, until it leaves.
  void look(const void* who, const Box& window);
  void leave(const void* who);
  [[nodiscard]] std::shared_ptr<const State> state() const { return state_.get(); }

 private:
  double poll();
  State read(const Catalog& catalog, std::vector<Box> windows);
  std::shared_ptr<const Snapshot> read_window(const LayerQueries& queries, bool is_course,
                                              const Box& window);
  std::shared_ptr<const Snapshot> read_rows(const LayerQueries& queries, bool is_course,
                                            const Box& window) const;

  Source& source_;
  const std::string layer_;
  const int frame_;
  Latest<State> state_;
  std::mutex mutex_;  // for windows_
  std::map<const void*, Box> windows_;
  Box crowded_;  // around all windows, when that last had too many rows
  bench::Stopwatch since_crowded_;
  Poller poller_;
};

}  // namespace lssmap

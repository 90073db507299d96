// Keeps the catalog fresh, and gives all viewers of a layer the same feed.
#pragma once

#include "map/live/row_feed.h"
#include "map/live/watch_feed.h"

namespace lssmap {

class Hub {
 public:
  // Reads the first catalog. Throws DatabaseError.
  Hub(const bench::Address& address, const Limits& limits, std::vector<std::string> names);

  Source& source() { return source_; }
  // These throw Refusal past kMaxFeeds. A feed stops soon after its last viewer has let go of it.
  std::shared_ptr<RowFeed> rows(const std::string& layer, int frame);
  std::shared_ptr<WatchFeed> watch(const std::string& layer, int frame);

  // The database is left alone while there is no viewer.
  void set_watched(bool is_watched);
  // Seconds since 1970 on the database's clock, which is the one that watches follow.
  [[nodiscard]] double now() const;
  // Why the database cannot be read; normally empty.
  [[nodiscard]] std::string outage() const;

  // Ends the statements that are running, and every viewer's stream.
  void close();
  [[nodiscard]] bool is_closed() const { return is_closed_; }

 private:
  template <typename Feed>
  using Feeds = std::map<std::pair<std::string, int>, std::shared_ptr<Feed>>;

  template <typename Feed>
  std::shared_ptr<Feed> share(Feeds<Feed>& feeds, const std::string& layer, int frame);
  void refresh();
  double poll();
  double drop_unused_feeds();

  Source source_;
  CatalogReader reader_;
  Latest<std::string> outage_;
  std::atomic<double> clock_ahead_ = 0;
  std::atomic<bool> is_watched_ = false;
  std::atomic<bool> is_closed_ = false;
  std::mutex mutex_;  // for the feeds
  Feeds<RowFeed> row_feeds_;
  Feeds<WatchFeed> watch_feeds_;
  Poller sweeper_;
  std::optional<Poller> poller_;
};

}  // namespace lssmap

#include "map/live/hub.h"

#include <fmt/core.h>

namespace lssmap {
namespace {

constexpr double kCatalogInterval = 2;
constexpr double kRetryInterval = 0.5;

double local_time() {
  return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
}

}  // namespace

Hub::Hub(const bench::Address& address, const Limits& limits, std::vector<std::string> names)
    : source_(address, limits),
      reader_(source_.events, std::move(names)),
      sweeper_([this] { return drop_unused_feeds(); }) {
  refresh();
  poller_.emplace([this] { return poll(); });
}

template <typename Feed>
std::shared_ptr<Feed> Hub::share(Feeds<Feed>& feeds, const std::string& layer, int frame) {
  const std::lock_guard lock(mutex_);
  if (const auto found = feeds.find({layer, frame}); found != feeds.end()) return found->second;
  if (row_feeds_.size() + watch_feeds_.size() >= kMaxFeeds) {
    throw Refusal(503, fmt::format("lss-map already reads {} layers; close some", kMaxFeeds));
  }
  return feeds[{layer, frame}] = std::make_shared<Feed>(source_, layer, frame);
}

std::shared_ptr<RowFeed> Hub::rows(const std::string& layer, int frame) {
  return share(row_feeds_, layer, frame);
}

std::shared_ptr<WatchFeed> Hub::watch(const std::string& layer, int frame) {
  return share(watch_feeds_, layer, frame);
}

// A feed that stops waits for its statement. That happens here, and not on a viewer's thread.
double Hub::drop_unused_feeds() {
  std::vector<std::shared_ptr<void>> unused;  // destroyed after the lock is released
  const std::lock_guard lock(mutex_);
  const auto take = [&](const auto& entry) {
    if (entry.second.use_count() > 1) return false;
    unused.push_back(entry.second);
    return true;
  };
  std::erase_if(row_feeds_, take);
  std::erase_if(watch_feeds_, take);
  return 1;
}

void Hub::set_watched(bool is_watched) {
  if (!is_watched_.exchange(is_watched)) poller_->wake();
}

double Hub::now() const { return local_time() + clock_ahead_; }

std::string Hub::outage() const {
  const bool is_silent = source_.layers.is_overdue() || source_.events.is_overdue();
  return is_silent ? "the database does not answer" : *outage_.get();
}

void Hub::close() {
  is_closed_ = true;
  source_.layers.close();
  source_.events.close();
  source_.changed.ring();
}

void Hub::refresh() {
  const Result clock = source_.events.read({"SELECT date_part('epoch', clock_timestamp())"});
  clock_ahead_ = float8_at(clock, 0, 0) + clock.seconds() - local_time();
  source_.catalog.set(reader_.read());
}

double Hub::poll() {
  if (!is_watched_) return kCatalogInterval;
  const bench::Stopwatch stopwatch;
  std::string outage;
  try {
    refresh();
  } catch (const DatabaseError& error) {
    outage = error.summary;
  }
  outage_.set(outage);
  source_.changed.ring();
  return rest_after(stopwatch.seconds(), outage.empty() ? kCatalogInterval : kRetryInterval);
}

}  // namespace lssmap

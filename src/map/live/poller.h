// Threads that read the database for all viewers, and how they wake those.
#pragma once

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>

namespace lssmap {

// A count of changes that threads can wait for.
class Bell {
 public:
  void ring() {
    const std::lock_guard lock(mutex_);
    ++rings_;
    rung_.notify_all();
  }

  // Returns the count, as soon as it differs from `heard` or the time is up.
  std::uint64_t wait(std::uint64_t heard, double seconds) {
    std::unique_lock lock(mutex_);
    rung_.wait_for(lock, std::chrono::duration<double>(seconds), [&] { return rings_ != heard; });
    return rings_;
  }

 private:
  std::mutex mutex_;
  std::condition_variable rung_;
  std::uint64_t rings_ = 0;
};

// A value that one thread replaces and others read. A reader keeps what it got for as long as it
// likes, so the writer never waits for one.
template <typename T>
class Latest {
 public:
  void set(T value) {
    auto fresh = std::make_shared<const T>(std::move(value));
    const std::lock_guard lock(mutex_);
    value_.swap(fresh);
  }

  [[nodiscard]] std::shared_ptr<const T> get() const {
    const std::lock_guard lock(mutex_);
    return value_;
  }

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const T> value_ = std::make_shared<const T>();
};

// Calls `poll` again and again on a thread of its own. It rests for as many seconds as `poll`
// returns. As the last member of a class, it stops before the others are destroyed.
class Poller {
 public:
  explicit Poller(std::function<double()> poll)
      : thread_([this, poll = std::move(poll)] {
          for (std::uint64_t heard = 0; !is_stopping_;) {
            const double rest = poll();
            if (!is_stopping_) heard = bell_.wait(heard, rest);
          }
        }) {}

  ~Poller() {
    is_stopping_ = true;
    bell_.ring();
    thread_.join();
  }

  // Cuts the rest short.
  void wake() { bell_.ring(); }

 private:
  Bell bell_;
  std::atomic<bool> is_stopping_ = false;
  std::thread thread_;
};

// So that a slow query keeps its connection busy for a third of the time at most.
inline double rest_after(double worked, double interval) {
  return std::max(interval - worked, 2 * worked);
}

}  // namespace lssmap

#include "bench/watch/latency.h"

#include <fmt/core.h>

#include <atomic>
#include <thread>

#include "bench/run/arena.h"

namespace bench {
namespace {

double rows_in(std::span<const Write> writes) {
  double rows = 0;
  for (const Write& write : writes) {
    rows += static_cast<double>(write.changes.size());
  }
  return rows;
}

// An event's `at` is when its row was written, which is before the commit. Both times are the
// server's.
class Follower {
 public:
  Follower(Scratch& scratch, const std::string& watch) : db_(scratch.connect()) {
    db_->run("LISTEN " + watch);
    last_ = static_cast<std::uint64_t>(
        db_->run(fmt::format("SELECT max(seq) FROM {}_events", watch)).number());
    statement_ = db_->prepare(fmt::format(
        "SELECT seq, (1e6 * date_part('epoch', clock_timestamp() - at))::bigint FROM {}_events"
        " WHERE seq > $1::bigint ORDER BY seq",
        watch));
  }

  void follow(const std::atomic<bool>& is_over) {
    constexpr int kPatienceMs = 20;
    for (bool is_last = false; !is_last;) {
      is_last = is_over;
      if (!db_->await_notification(kPatienceMs) && !is_last) {
        continue;
      }
      const Result events = db_->execute(statement_, {wire::int8(last_)});
      for (int row = 0; row < events.rows(); ++row) {
        last_ = wire::read_unsigned(events.value(row, 0));
        seconds.push_back(1e-6 * static_cast<double>(wire::read_unsigned(events.value(row, 1))));
      }
    }
  }

  std::vector<double> seconds;

 private:
  std::unique_ptr<Connection> db_;
  std::string statement_;
  std::uint64_t last_ = 0;
};

}  // namespace

Latency measure_latency(Field& field, Scratch& scratch, const Entrant& entrant,
                        std::span<const Write> writes) {
  const Keeper& keeper = entrant.keeper.value();
  const std::span<const Write> fast = writes.first(writes.size() / 2);
  const std::span<const Write> paced = writes.subspan(fast.size());
  const Stopwatch top;
  field.play(entrant, fast);
  keeper.catch_up();
  const double rate = rows_in(fast) / top.seconds() / 2;

  Follower follower(scratch, keeper.name());
  std::atomic<bool> is_over = false;
  Latency latency{entrant.name};
  const auto write_at_pace = [&] {
    const Stopwatch stopwatch;
    double rows = 0;
    for (const Write& write : paced) {
      std::this_thread::sleep_for(std::chrono::duration<double>(rows / rate - stopwatch.seconds()));
      field.play(entrant, {&write, 1});
      rows += static_cast<double>(write.changes.size());
    }
    latency.rows_per_second = rows / stopwatch.seconds();
    keeper.catch_up();
  };
  in_parallel(2, [&](std::size_t role) {
    if (role == 1) {
      return follower.follow(is_over);
    }
    try {
      write_at_pace();
    } catch (...) {
      is_over = true;
      throw;
    }
    is_over = true;
  });
  Figure percentiles;
  latency.events = static_cast<double>(follower.seconds.size());
  set_percentiles(std::move(follower.seconds), percentiles);
  latency.p50_ms = percentiles.p50_ms;
  latency.p99_ms = percentiles.p99_ms;
  return latency;
}

}  // namespace bench

#include "map/db/pool.h"

#include <fmt/core.h>

#include <algorithm>

#include "bench/db/wire.h"

namespace lssmap {
namespace {

constexpr const char* kCancelled = "57014";
constexpr double kSlowTopicSeconds = 300;
constexpr std::chrono::seconds kGrace{kSilentSeconds};

}  // namespace

Pool::Pool(bench::Address address, std::size_t size) : address_(std::move(address)), seats_(size) {}

Result Pool::read(const Query& query) {
  if (query.topic.empty()) return read_once(query, false);
  if (!is_slow(query.topic)) {
    try {
      return read_once({query.sql, query.params, kQuickSeconds}, false);
    } catch (const DatabaseError& error) {
      if (error.state != kCancelled) throw;
      note_slow(query.topic);
    }
  }
  try {
    Result result = read_once(query, true);
    if (result.seconds() > kQuickSeconds) note_slow(query.topic);
    return result;
  } catch (const DatabaseError& error) {
    if (error.state == kCancelled) note_slow(query.topic);
    throw;
  }
}

bool Pool::is_slow(const std::string& topic) {
  const std::lock_guard lock(mutex_);
  std::erase_if(slow_topics_,
                [](const auto& entry) { return entry.second.seconds() > kSlowTopicSeconds; });
  return slow_topics_.contains(topic);
}

void Pool::note_slow(const std::string& topic) {
  const std::lock_guard lock(mutex_);
  slow_topics_[topic] = {};
}

Result Pool::read_once(const Query& query, bool is_slow) {
  Seat& seat = take(is_slow);
  try {
    Result result = read_on(seat, query);
    give_back(seat);
    return result;
  } catch (...) {
    give_back(seat);
    throw;
  }
}

void Pool::expect_answer(Seat& seat, int seconds) {
  const std::lock_guard lock(mutex_);
  seat.due = std::chrono::steady_clock::now() + std::chrono::seconds(seconds) + kGrace;
}

bool Pool::is_overdue() const {
  const std::lock_guard lock(mutex_);
  const auto now = std::chrono::steady_clock::now();
  return std::ranges::any_of(seats_,
                             [&](const Seat& seat) { return seat.is_taken && seat.due < now; });
}

void Pool::close() {
  const std::lock_guard lock(mutex_);
  is_closed_ = true;
  for (const Seat& seat : seats_) {
    if (seat.is_taken && seat.connection) seat.connection->cancel();
  }
  freed_.notify_all();
}

Pool::Seat& Pool::take(bool is_slow) {
  std::unique_lock lock(mutex_);
  auto seat = seats_.end();
  freed_.wait_for(lock, std::chrono::seconds(kStatementSeconds), [&] {
    const bool may_sit =
        !is_slow || 2 * std::ranges::count(seats_, true, &Seat::is_slow) < std::ssize(seats_);
    seat = may_sit ? std::ranges::find(seats_, false, &Seat::is_taken) : seats_.end();
    return is_closed_ || seat != seats_.end();
  });
  if (is_closed_) throw Unreachable("lss-map is stopping");
  if (seat == seats_.end()) {
    throw DatabaseError(is_slow ? "it is slow, and waits for other slow layers"
                                : "all of lss-map's connections are busy");
  }
  seat->is_taken = true;
  seat->is_slow = is_slow;
  seat->due = std::chrono::steady_clock::now() + kGrace;
  return *seat;
}

void Pool::give_back(Seat& seat) {
  const std::lock_guard lock(mutex_);
  seat.is_taken = seat.is_slow = false;
  freed_.notify_all();
}

// The settings are local, so that they hold behind a pooler and do not outlast the statement.
Result Pool::read_on(Seat& seat, const Query& query) {
  const std::string begin = fmt::format(
      "BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY; SET LOCAL statement_timeout = '{}s';"
      "SET LOCAL lock_timeout = '1s'; SET LOCAL jit = off;"
      "SET LOCAL max_parallel_workers_per_gather = 0",
      query.seconds);
  // An idle connection is found dead only when it is used, so it gets a second try.
  for (bool is_new = false;;) {
    if (!seat.connection) {
      is_new = true;
      bench::Address address = address_;
      try {
        auto connection = std::make_unique<bench::Connection>(address, false);
        // Such a database holds any bytes, and would fail a statement for those that are not UTF-8.
        connection->run(
            "SELECT set_config('client_encoding', 'SQL_ASCII', false)"
            " WHERE getdatabaseencoding() = 'SQL_ASCII'");
        const std::lock_guard lock(mutex_);
        seat.connection = std::move(connection);
      } catch (const DatabaseError& error) {
        throw Unreachable(error.summary);
      }
    }
    try {
      seat.connection->run(begin);
      expect_answer(seat, query.seconds);
      Result result = seat.connection->run_once(query.sql, query.params);
      seat.connection->run("ROLLBACK");
      return result;
    } catch (const DatabaseError& error) {
      try {
        seat.connection->run("ROLLBACK");
      } catch (const DatabaseError&) {
        const std::lock_guard lock(mutex_);
        seat.connection.reset();
        if (is_new || is_closed_) throw Unreachable(error.summary);
        continue;
      }
      throw;
    }
  }
}

std::int64_t integer_at(const Result& result, int row, int column) {
  const std::string_view bytes = result.value(row, column);
  const std::uint64_t bits = bench::wire::read_unsigned(bytes);
  return bytes.size() == 4 ? static_cast<std::int32_t>(bits) : static_cast<std::int64_t>(bits);
}

double float8_at(const Result& result, int row, int column) {
  return std::bit_cast<double>(bench::wire::read_unsigned(result.value(row, column)));
}

bool boolean_at(const Result& result, int row, int column) {
  return result.value(row, column) == "\1";
}

}  // namespace lssmap

// The connections of lss-map. Each statement runs in a read-only transaction that is rolled back.
#pragma once

#include <condition_variable>
#include <map>
#include <mutex>
#include <vector>

#include "bench/db/connection.h"
#include "map/bounds.h"

namespace lssmap {

using bench::DatabaseError;
using bench::Result;

// A statement whose parameters are text, of the types that the server infers.
struct Query {
  std::string sql;
  std::vector<std::string> params{};
  int seconds = kStatementSeconds;
  std::string topic{};  // the same for statements that are likely to be as slow as each other
};

// The database cannot be reached, as opposed to a fault in one statement.
struct Unreachable : DatabaseError {
  using DatabaseError::DatabaseError;
};

// The SQLSTATE of a statement for which the role lacks a privilege.
constexpr const char* kDenied = "42501";

inline DatabaseError denial(const std::string& why) { return {why, why, kDenied}; }

inline bool is_denial(const std::exception& error) {
  const auto* refusal = dynamic_cast<const DatabaseError*>(&error);
  return refusal != nullptr && refusal->state == kDenied;
}

// Connections are opened when they are needed, and again after they are lost. For any thread.
class Pool {
 public:
  Pool(bench::Address address, std::size_t size);

  // The result is binary. Throws DatabaseError, also if no connection comes free in time. A query
  // with a topic that turns out slow is begun again as a slow one. Those share half of the seats.
  Result read(const Query& query);
  // Whether the database owes an answer, past the time after which it would have given up.
  [[nodiscard]] bool is_overdue() const;
  // Cancels what is running, and makes all further reads fail.
  void close();

 private:
  struct Seat {
    std::unique_ptr<bench::Connection> connection;
    bool is_taken = false;
    bool is_slow = false;  // taken by a slow query
    std::chrono::steady_clock::time_point due;
  };

  bool is_slow(const std::string& topic);
  void note_slow(const std::string& topic);
  Result read_once(const Query& query, bool is_slow);
  Seat& take(bool is_slow);
  void give_back(Seat& seat);
  void expect_answer(Seat& seat, int seconds);
  Result read_on(Seat& seat, const Query& query);

  const bench::Address address_;
  mutable std::mutex
      mutex_;  // for all below, but not to use the connection of a seat that is taken
  std::condition_variable freed_;
  std::vector<Seat> seats_;
  std::map<std::string, bench::Stopwatch> slow_topics_;  // since each was last slow
  bool is_closed_ = false;
};

// Fields of a binary result.
std::int64_t integer_at(const Result& result, int row, int column);
double float8_at(const Result& result, int row, int column);
bool boolean_at(const Result& result, int row, int column);

}  // namespace lssmap

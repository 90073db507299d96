// A libpq connection whose statements are timed and whose errors are exceptions.
#pragma once

#include <libpq-fe.h>

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "bench/db/interrupt.h"

namespace bench {

struct DatabaseError : std::runtime_error {
  explicit DatabaseError(const std::string& message) : DatabaseError(message, message, "") {}
  DatabaseError(const std::string& message, std::string first_line, std::string sqlstate)
      : std::runtime_error(message), summary(std::move(first_line)), state(std::move(sqlstate)) {}

  std::string summary;  // the message without the statement, details and hints
  std::string state;    // the SQLSTATE, if the server sent one
};

// What psql's -d, -h, -p and -U say. Empty parts come from the PG* variables.
struct Address {
  std::string dbname;  // or a connection string
  std::string host;
  std::string port;
  std::string user;
  std::string password;
};

// Values in PostgreSQL's binary format.
using Params = std::vector<std::string>;

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

class Result {
 public:
  Result(PGresult* result, double seconds) : result_(result, PQclear), seconds_(seconds) {}

  // From sending the statement until the last row had arrived.
  [[nodiscard]] double seconds() const { return seconds_; }
  [[nodiscard]] int rows() const { return PQntuples(result_.get()); }
  [[nodiscard]] int columns() const { return PQnfields(result_.get()); }
  [[nodiscard]] std::int64_t rows_changed() const;
  [[nodiscard]] bool is_null(int row, int column) const {
    return PQgetisnull(result_.get(), row, column) != 0;
  }
  [[nodiscard]] std::string_view value(int row = 0, int column = 0) const;
  [[nodiscard]] std::string text(int row = 0, int column = 0) const;
  // For results in text format. NULL is 0.
  [[nodiscard]] double number(int row = 0, int column = 0) const;

 private:
  std::unique_ptr<PGresult, decltype(&PQclear)> result_;
  double seconds_;
};

class Connection {
 public:
  // Asks for a password on the terminal if the server wants one, and keeps it in `address`.
  explicit Connection(Address& address, bool interruptible = true);

  // One or several statements; the result is in text format.
  Result run(const std::string& sql);
  // One statement, planned afresh. Its parameters are in text format, and the result is binary.
  Result run_once(const std::string& sql, const std::vector<std::string>& texts = {});
  // The name of the prepared statement for `sql`, which is prepared on first use.
  const std::string& prepare(const std::string& sql);
  // The result is binary.
  Result execute(const std::string& name, const Params& params);
  // `sql` is a COPY FROM STDIN. The time includes the round trip that starts it.
  Result copy(const std::string& sql, std::string_view data);

  // After LISTEN. Takes all that have come; false if none has within the time.
  bool await_notification(int milliseconds);

  // Asks the server to end the running statement. Another thread may call this.
  void cancel() const;

  [[nodiscard]] std::string literal(std::string_view text) const;

 private:
  template <typename Send>
  Result timed(Send send);

  std::unique_ptr<PGconn, decltype(&PQfinish)> connection_{nullptr, PQfinish};
  std::unique_ptr<PGcancel, decltype(&PQfreeCancel)> cancel_{nullptr, PQfreeCancel};
  std::optional<InterruptWatch> watch_;
  std::unordered_map<std::string, std::string> prepared_;
};

}  // namespace bench

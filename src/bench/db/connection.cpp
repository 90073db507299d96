#include "bench/db/connection.h"

#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <cstdlib>

namespace bench {
namespace {

PGconn* open(const Address& address) {
  const std::array<const char*, 8> keys{
      "host", "port", "user", "password", "dbname", "fallback_application_name", "client_encoding"};
  const std::array<const char*, 8> values{address.host.c_str(),
                                          address.port.c_str(),
                                          address.user.c_str(),
                                          address.password.c_str(),
                                          address.dbname.c_str(),
                                          "lss-bench",
                                          "UTF8"};
  return PQconnectdbParams(keys.data(), values.data(), 1);
}

std::string last_error(const PGconn* connection) {
  std::string message = PQerrorMessage(connection);
  return message.erase(message.find_last_not_of('\n') + 1);
}

}  // namespace

std::int64_t Result::rows_changed() const {
  return std::strtoll(PQcmdTuples(result_.get()), nullptr, 10);
}

std::string_view Result::value(int row, int column) const {
  if (row >= rows() || column >= columns()) {
    throw DatabaseError("the server returned fewer rows or columns than expected");
  }
  return {PQgetvalue(result_.get(), row, column),
          static_cast<std::size_t>(PQgetlength(result_.get(), row, column))};
}

std::string Result::text(int row, int column) const { return std::string(value(row, column)); }

double Result::number(int row, int column) const {
  return std::strtod(text(row, column).c_str(), nullptr);
}

Connection::Connection(Address& address, bool interruptible) {
  connection_.reset(open(address));
  if (PQconnectionNeedsPassword(connection_.get()) != 0 && isatty(STDIN_FILENO) != 0) {
    const char* typed = getpass("Password: ");
    address.password = typed != nullptr ? typed : "";
    connection_.reset(open(address));
  }
  if (PQstatus(connection_.get()) != CONNECTION_OK) {
    const std::string reason = last_error(connection_.get());
    throw DatabaseError(
        reason +
            "\nName the server as for psql: with -d, -h, -p and -U, or PGHOST and the "
            "like. `make demo` and `make bench` start one of their own.",
        reason, "");
  }
  cancel_.reset(PQgetCancel(connection_.get()));
  if (interruptible) {
    watch_.emplace(connection_.get());
  }
  run("SET client_min_messages = warning; SET statement_timeout = 0; SET lock_timeout = 0;"
      "SET idle_session_timeout = 0");
}

template <typename Send>
Result Connection::timed(Send send) {
  if (watch_) {
    throw_if_interrupted();
  }
  const Stopwatch stopwatch;
  PGresult* raw = send(connection_.get());
  Result result(raw, stopwatch.seconds());
  if (PQresultStatus(raw) != PGRES_COMMAND_OK && PQresultStatus(raw) != PGRES_TUPLES_OK) {
    if (watch_) {
      throw_if_interrupted();
    }
    if (const char* state = PQresultErrorField(raw, PG_DIAG_SQLSTATE)) {
      throw DatabaseError(last_error(connection_.get()),
                          PQresultErrorField(raw, PG_DIAG_MESSAGE_PRIMARY), state);
    }
    throw DatabaseError(last_error(connection_.get()));
  }
  return result;
}

Result Connection::run(const std::string& sql) {
  return timed([&](PGconn* c) { return PQexec(c, sql.c_str()); });
}

Result Connection::run_once(const std::string& sql, const std::vector<std::string>& texts) {
  std::vector<const char*> values;
  for (const std::string& text : texts) {
    values.push_back(text.c_str());
  }
  return timed([&](PGconn* c) {
    return PQexecParams(c, sql.c_str(), static_cast<int>(values.size()), nullptr, values.data(),
                        nullptr, nullptr, 1);
  });
}

const std::string& Connection::prepare(const std::string& sql) {
  if (const auto found = prepared_.find(sql); found != prepared_.end()) {
    return found->second;
  }
  const std::string name = fmt::format("s{}", prepared_.size());
  timed([&](PGconn* c) { return PQprepare(c, name.c_str(), sql.c_str(), 0, nullptr); });
  return prepared_[sql] = name;
}

Result Connection::execute(const std::string& name, const Params& params) {
  std::vector<const char*> values;
  std::vector<int> lengths;
  const std::vector<int> binary(params.size(), 1);
  for (const std::string& param : params) {
    values.push_back(param.data());
    lengths.push_back(static_cast<int>(param.size()));
  }
  return timed([&](PGconn* c) {
    return PQexecPrepared(c, name.c_str(), static_cast<int>(params.size()), values.data(),
                          lengths.data(), binary.data(), 1);
  });
}

Result Connection::copy(const std::string& sql, std::string_view data) {
  return timed([&](PGconn* c) {
    PGresult* result = PQexec(c, sql.c_str());
    if (PQresultStatus(result) != PGRES_COPY_IN) {
      return result;
    }
    if (PQputCopyData(c, data.data(), static_cast<int>(data.size())) != 1 ||
        PQputCopyEnd(c, nullptr) != 1) {
      return result;  // which counts as a failure, with the connection's message
    }
    while (PGresult* next = PQgetResult(c)) {
      PQclear(result);
      result = next;
    }
    return result;
  });
}

bool Connection::await_notification(int milliseconds) {
  const auto take_all = [&] {
    bool has_any = false;
    for (; PGnotify* notification = PQnotifies(connection_.get()); has_any = true) {
      PQfreemem(notification);
    }
    return has_any;
  };
  if (take_all()) {
    return true;
  }
  pollfd socket{PQsocket(connection_.get()), POLLIN, 0};
  if (poll(&socket, 1, milliseconds) > 0 && PQconsumeInput(connection_.get()) == 0) {
    throw DatabaseError(last_error(connection_.get()));
  }
  return take_all();
}

void Connection::cancel() const {
  std::array<char, 256> ignored{};
  PQcancel(cancel_.get(), ignored.data(), ignored.size());
}

std::string Connection::literal(std::string_view text) const {
  const std::unique_ptr<char, decltype(&PQfreemem)> quoted(
      PQescapeLiteral(connection_.get(), text.data(), text.size()), PQfreemem);
  if (!quoted) {
    throw DatabaseError(last_error(connection_.get()));
  }
  return quoted.get();
}

}  // namespace bench

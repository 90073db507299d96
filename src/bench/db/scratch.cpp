#include "bench/db/scratch.h"

#include <fmt/core.h>

#include <random>

namespace bench {
namespace {

void ensure_extensions(Connection& connection) {
  if (connection.run("SELECT FROM pg_extension WHERE extname = 'lss'").rows() > 0) {
    return;
  }
  for (const auto& [name, remedy] :
       {std::pair("postgis", "install PostGIS 3"), std::pair("lss", "run `make install`")}) {
    const auto sql = fmt::format("SELECT FROM pg_available_extensions WHERE name = '{}'", name);
    if (connection.run(sql).rows() == 0) {
      throw DatabaseError(fmt::format(
          "the server does not have the extension {}; {} on its machine", name, remedy));
    }
  }
  try {
    connection.run("CREATE EXTENSION IF NOT EXISTS lss CASCADE");
  } catch (const DatabaseError& error) {
    throw DatabaseError(fmt::format(
        "{}\nHave a superuser run CREATE EXTENSION lss CASCADE in this database.", error.what()));
  }
  fmt::print(stderr, "Created the extension lss in this database.\n");
}

}  // namespace

Scratch::Scratch(Address address) : address_(std::move(address)) {
  // Not interruptible: a cancel that races with CREATE SCHEMA could leave the schema behind.
  Connection connection(address_, false);
  ensure_extensions(connection);
  std::random_device random;
  schema_ = fmt::format("lss_bench_{:08x}{:08x}", random(), random());
  search_path_ =
      schema_ + ", " +
      connection
          .run("SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'postgis'")
          .text();
  catch_interrupts();
  try {
    connection.run("CREATE SCHEMA " + schema_);
  } catch (const DatabaseError& error) {
    throw DatabaseError(fmt::format(
        "{}\nThe scratch tables need a database in which this role may create a schema.",
        error.what()));
  }
}

Scratch::~Scratch() {
  try {
    Connection(address_, false).run(fmt::format("DROP SCHEMA {} CASCADE", schema_));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "lss-bench: %s\nRemove the scratch tables with: DROP SCHEMA %s CASCADE\n",
                 error.what(), schema_.c_str());
  }
}

std::unique_ptr<Connection> Scratch::connect() {
  auto connection = std::make_unique<Connection>(address_);
  connection->run(
      fmt::format("SET search_path = {}; SET jit = off; SET synchronous_commit = off;"
                  "SET max_parallel_workers_per_gather = 0;"
                  "SET default_transaction_isolation = 'read committed'",
                  search_path_));
  return connection;
}

std::unique_ptr<Connection> Scratch::connect_writer() {
  auto connection = connect();
  connection->run(
      "SET enable_hashjoin = off; SET enable_mergejoin = off; SET enable_seqscan = off;"
      "SET plan_cache_mode = force_generic_plan");
  return connection;
}

}  // namespace bench

// A schema of our own, with a name that nobody else has, removed however the run ends.
#pragma once

#include <memory>
#include <string>

#include "bench/db/connection.h"

namespace bench {

// Has to outlive the connections that it makes, or their locks would hold up the removal.
class Scratch {
 public:
  // Also creates the extensions postgis and lss where they are missing.
  explicit Scratch(Address address);
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  // The schema is first on its search path.
  std::unique_ptr<Connection> connect();
  // As connect, with every statement planned once, as a nested loop over an index.
  std::unique_ptr<Connection> connect_writer();

  [[nodiscard]] const std::string& schema() const { return schema_; }

 private:
  Address address_;
  std::string schema_;
  std::string search_path_;
};

}  // namespace bench

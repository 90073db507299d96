// The objects that the tables of a race hold, and their moves.
#pragma once

#include "bench/contest/writes.h"

namespace bench {

class Traffic {
 public:
  Traffic() = default;
  Traffic(const Traffic&) = delete;
  Traffic& operator=(const Traffic&) = delete;
  virtual ~Traffic() = default;

  // Begins the names of the tables.
  [[nodiscard]] virtual std::string name() const = 0;
  [[nodiscard]] virtual Space space() const = 0;
  [[nodiscard]] virtual std::size_t size() const = 0;

  // Of all objects, before any has moved.
  [[nodiscard]] virtual std::vector<Write> inserts() const = 0;
  // The next `rows` moves, in statements of at most `batch` rows.
  virtual std::vector<Write> next_moves(std::size_t rows, std::size_t batch) = 0;

 protected:
  static constexpr std::size_t kRowsInInsert = 10000;
};

}  // namespace bench

// Compares answers and tables, and keeps count.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "bench/contest/reads.h"
#include "bench/contest/writes.h"

namespace bench {

using Ids = std::vector<std::uint64_t>;

// Two kNN answers agree if they name distinct rows at the same distances in the same order: which
// of several equally distant rows comes first, or gets the last place, is open.
bool same_neighbours(const Ids& expected, const Ids& actual,
                     const std::function<std::vector<double>(const Ids&)>& distances);

class Checker {
 public:
  void compare(const Query& query, const Reader& reference, const Answer& expected,
               const Reader& reader, const Answer& actual);
  // All contenders have to hold the rows of the first, which is not filtered.
  void compare_tables(Connection& db, std::span<const Contender> contenders);
  // The contender has to hold exactly the rows of the batched statement `expected`.
  void compare_rows(Connection& db, const Contender& contender, const Write& expected);
  // Counts a check that was made elsewhere.
  void count(bool good, const std::function<std::string()>& describe);

  [[nodiscard]] std::size_t checks() const { return checks_; }
  [[nodiscard]] std::size_t mismatches() const { return mismatches_; }
  // What went wrong, for the first few.
  [[nodiscard]] const std::vector<std::string>& examples() const { return examples_; }

 private:
  // Calls `compare` with what queries read. The filter is then flushed, and its table compared as
  // well. lss.verify has to find no row misplaced.
  void check_contents(Connection& db, const Contender& contender,
                      const std::function<void(const std::string& relation)>& compare);

  std::size_t checks_ = 0;
  std::size_t mismatches_ = 0;
  std::vector<std::string> examples_;
};

}  // namespace bench

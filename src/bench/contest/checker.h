// Compares answers and tables, and keeps count.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "bench/contest/reads.h"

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
  // All tables have to hold the same rows, and lss.verify has to find none misplaced.
  void compare_tables(Connection& db, std::span<const Contender> contenders);

  [[nodiscard]] std::size_t checks() const { return checks_; }
  [[nodiscard]] std::size_t mismatches() const { return mismatches_; }
  // What went wrong, for the first few.
  [[nodiscard]] const std::vector<std::string>& examples() const { return examples_; }

 private:
  void count(bool good, const std::function<std::string()>& describe);

  std::size_t checks_ = 0;
  std::size_t mismatches_ = 0;
  std::vector<std::string> examples_;
};

}  // namespace bench

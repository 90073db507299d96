// What is usual in a table, by its places and not by its rows. Trackers without a fix all report
// the same spot, and may be most of the rows, but they are not what queries are about.
#pragma once

#include "core/grid.h"
#include "core/tuning/crowding.h"

namespace lss {

class Places {
 public:
  // The sample must not be empty. It takes one row of each box, and at most so many.
  explicit Places(const Sample& sample, std::size_t most = SIZE_MAX);

  // Of `function(row)`, which gets a row's number in the sample.
  template <class Function>
  double median(Function function) const {
    Vector<double> values;
    values.reserve(rows_.size());
    for (const std::size_t row : rows_) values.push_back(function(row));
    const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
  }

 private:
  Vector<std::size_t> rows_;
};

// How many of the table's rows a query for a usual place reads and then rejects, counted on the
// sampled rows with these keys. Unlike the cost model, it takes any grid.
double rows_read_in_vain(const Sample& sample, std::span<const Key> keys, const Grid& grid);

}  // namespace lss
